import { cellError, checkFunction, expected } from "../borrow/errors.js";
import { type Lease, releaseAll } from "../borrow/lease.js";
import { Estate } from "./estate.js";
import { adopt, checkSync, disposeAll, type Task } from "./teardown.js";

/** Makes one thing from what has been made so far, and from the owner. */
export type Builder = (previous: never, owner: never) => unknown;

/** How the owner and the dependent are put together: whole, or as named parts. */
export interface Shape {
  /** Takes over an owner. */
  adopt(owner: unknown): unknown;
  /** The things in an owner or a dependent that may need disposing. */
  parts(whole: unknown): unknown[];
}

export const WHOLE: Shape = { adopt, parts: (whole) => [whole] };

export function checkBuilder(fn: unknown, async: boolean): void {
  checkFunction(fn, "the callback");
  // A generator function is welcome: its iterator is a typical dependent.
  if (!async && (fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === "AsyncFunction") {
    throw expected("a synchronous function, or the Async form of this call");
  }
}

/** One call of a user's builder, and what to do with its result. */
export interface Step {
  build: Builder;
  /** The new dependent, given what `build` made. By default, that itself. */
  merge?(made: unknown, previous: never): unknown;
}

/** The workings of a `SelfCell`: an owner, a dependent, and the steps from one to the other. */
export class Structure {
  readonly estate: Estate;
  owner: unknown;
  /** `undefined` if the dependent was given and not built. */
  steps: Step[] | undefined;
  built = false;
  readonly #shape: Shape;
  /** Whether a step has returned a promise, and so cannot be repeated synchronously. */
  #awaits = false;

  constructor(owner: unknown, steps: Step[], shape: Shape, label: string | undefined) {
    this.owner = shape.adopt(owner);
    this.steps = steps;
    this.#shape = shape;
    this.estate = new Estate<unknown>(undefined, shape.parts(this.owner), label);
    this.estate.gather = () => (this.built ? shape.parts(this.estate.counter.value) : []);
  }

  /** Runs every step. If one throws, disposes what was made and, if `all`, the owner too. */
  *build(async: boolean, all: boolean): Task<this> {
    yield* this.#run(this.steps as Step[], undefined, async, all);
    return this;
  }

  /** Adds a step. `lease` is the exclusive borrow, which this ends. */
  *extend(build: Builder, lease: Lease, async: boolean): Task<this> {
    const step = { build };
    this.steps &&= [...this.steps, step];
    this.unbuild();
    // What `build` returns is one thing, and not a set of fields to look through.
    this.estate.gather = undefined;
    yield* holding(lease, this.#run([step], this.estate.counter.value, async, true));
    return this;
  }

  /** Checks that a rebuild can be done, takes the exclusive borrow, and returns the work. */
  rebuild(change: (owner: never) => unknown, async: boolean): Task {
    checkBuilder(change, async);
    if (!this.steps) throw expected("a cell that has a builder, not one made by fromParts()");
    if (!async) {
      if (this.#awaits) throw expected("rebuildAsync() for a cell whose builder is async");
      checkSync(this.estate.dependents(), "rebuildAsync()");
    }
    return holding(this.estate.acquire(true), this.#rebuild(change, async));
  }

  checkBuilt(): void {
    this.estate.checkOpen();
    // While a rebuild is under way, the borrow that it holds is the better explanation.
    if (this.built || this.estate.counter.count < 0) return;
    const reason =
      "its dependent is gone after a failure. Call rebuild(), intoOwner() or dispose().";
    throw cellError("NOT_BUILT", "use", this.estate.counter.label, reason);
  }

  /** From here on the dependents are only those already known. */
  unbuild(): void {
    this.estate.dependents();
    this.built = false;
  }

  *#rebuild(change: (owner: never) => unknown, async: boolean): Task {
    this.unbuild();
    yield* this.estate.drop(false, async);
    const errors: unknown[] = [];
    try {
      const result = change(this.owner as never);
      const next = async ? yield result : result;
      if (next !== undefined && next !== this.owner) this.owner = this.#shape.adopt(next);
    } catch (error) {
      errors.push(error);
    }
    // Also after a failure: `change` may have swapped one part of the owner before it threw.
    yield* disposeAll(this.estate.setOwners(this.#shape.parts(this.owner)), async, errors);
    yield* this.build(async, false);
  }

  *#run(steps: Step[], first: unknown, async: boolean, all: boolean): Task {
    const errors: unknown[] = [];
    let dependent = first;
    try {
      for (const { build, merge } of steps) {
        let made = build(dependent as never, this.owner as never);
        if (async && typeof (made as PromiseLike<unknown>)?.then === "function") {
          this.#awaits = true;
          made = yield made;
        }
        this.estate.keep(made);
        dependent = merge ? merge(made, dependent as never) : made;
      }
      this.estate.counter.value = dependent;
      this.built = true;
    } catch (error) {
      errors.push(error);
    }
    if (errors.length > 0) yield* this.estate.drop(all, async, errors);
  }
}

/** Runs `task` and ends `lease`, however the task ends. */
function* holding(lease: Lease, task: Task): Task {
  const errors: unknown[] = [];
  try {
    yield* task;
  } catch (error) {
    errors.push(error);
  }
  releaseAll([lease], errors);
}
