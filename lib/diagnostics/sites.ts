import type { Origin } from "../errors/cell-error.js";
import { type Frame, userFrames } from "./frames.js";

/** About the length of the package's deepest call chain. A trace gets that many more frames than usual. */
const OWN_DEPTH = 16;

const engine = Error as { stackTraceLimit?: number };

/** A program's own `prepareStackTrace` may give anything, most often the call sites themselves. */
function textOf({ stack }: { stack?: unknown }): string {
  if (Array.isArray(stack)) return stack.map((call) => `at ${call}`).join("\n");
  return typeof stack === "string" ? stack : "";
}

/**
 * Where the user's code is now. Most sites are never shown, and formatting a stack and parsing it
 * each cost more than capturing it, so both wait until they are needed.
 */
export class Site implements Origin {
  #trace: Error | string;
  readonly #own: number | undefined;
  #frames: Frame[] | undefined;

  /** `callers` is how many of the functions that led here are the package's, if that is known. */
  constructor(callers?: number) {
    const limit = engine.stackTraceLimit;
    // `Reflect.set` fails quietly where the built-ins are frozen.
    if (limit !== undefined)
      Reflect.set(engine, "stackTraceLimit", Math.max(limit, 10) + OWN_DEPTH);
    this.#trace = new Error();
    if (limit !== undefined) Reflect.set(engine, "stackTraceLimit", limit);
    this.#own = callers === undefined ? undefined : callers + 1;
  }

  get site(): string {
    return this.#parse()[0]?.location ?? "an unknown place";
  }

  get stack(): string {
    return this.#parse()
      .map(({ text }) => text)
      .join("\n");
  }

  /** Turns the trace into text. Until that is done, it keeps alive the `this` of each call in it. */
  detach(): this {
    if (typeof this.#trace !== "string") this.#trace = textOf(this.#trace);
    return this;
  }

  #parse(): Frame[] {
    this.#frames ??= userFrames(String(this.detach().#trace), this.#own);
    return this.#frames;
  }
}
