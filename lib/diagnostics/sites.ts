import type { Origin } from "../borrow/errors.js";

interface Frame {
  text: string;
  name: string;
  /** `file:line:column`, or empty for a frame inside the engine or the runtime. */
  location: string;
}

/** Our deepest call chain and then some, so that the user's frames are not cut off. */
const OWN_DEPTH = 16;

/** The public methods that take or end a borrow. Minifiers leave method names alone. */
const API = new RegExp(
  "(^|[.#*])((try)?(borrow|with|replace|mutate|build|create|rebuild)(Mut|With|Owner|Later)?" +
    "(Async|Blocking)?|(filter|try|flat)?map(Split|Owner|Async)?|splitAt|slice|transpose|move|leak|" +
    "clone|downgrade|into(Inner|Split|Owner|Shared)|eraseOwner|swap|of|visit|insert|reclaim|toJSON|" +
    "dispose|\\[.+\\])$",
  "i",
);

/** Reads one line of a stack: V8's `at name (location)`, or Firefox's and Safari's `name@location`. */
function parse(line: string): Frame {
  const text = line.trim();
  const [, name = "", place = ""] = text.startsWith("at ")
    ? (/^at (?:async )?(.*?) \((.*)\)$/.exec(text) ??
      (/^at (?:async )?()(.*)$/.exec(text) as string[]))
    : (/^(?:([^@:]*)@)?(.*)$/.exec(text) as string[]);
  // V8 gives evaluated code the place of the `eval` call, inside more brackets.
  const location = /^eval at .*? \((.*?:\d+:\d+)\)/.exec(place)?.[1] ?? place;
  const isSource = /:\d+:\d+$/.test(location) && !/^(node|ext|native):/.test(location);
  return { text, name, location: isSource ? location : "" };
}

/** How many frames, from the top, are this package's. */
function countOwn(frames: Frame[]): number {
  // The top frame is in this file. It is `lib` under source maps, and `dist` without.
  const [, root] =
    /^(.*[\\/](?:lib|dist)[\\/])diagnostics[\\/]sites\./.exec(frames[0]?.location ?? "") ?? [];
  if (root) {
    const first = frames.findIndex(({ location }) => !location.startsWith(root));
    return first < 0 ? frames.length : first;
  }
  // Bundled, so the file says nothing: ours end with the first run of public methods.
  let count = frames.findIndex(({ name }) => API.test(name)) + 1;
  while (API.test(frames[count]?.name ?? "")) count++;
  return count;
}

/** Where the user's code is now. Only text is kept: an `Error` would keep receivers alive. */
export function here(): Origin {
  const engine = Error as { stackTraceLimit?: number };
  const limit = engine.stackTraceLimit;
  // `Reflect.set` fails quietly where the built-ins are frozen.
  if (limit !== undefined) Reflect.set(engine, "stackTraceLimit", limit + OWN_DEPTH);
  const lines = String(new Error().stack).split("\n");
  if (limit !== undefined) Reflect.set(engine, "stackTraceLimit", limit);

  const frames = lines.map(parse).filter(({ location }) => location);
  const theirs = frames.slice(countOwn(frames));
  return {
    site: theirs[0]?.location ?? "an unknown place",
    stack: theirs.map(({ text }) => text).join("\n"),
  };
}
