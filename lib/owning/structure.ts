import type { Lease } from "../borrow/lease.js";
import { copyOf } from "../cells/copy.js";
import { badArgument, checkFunction, flavourOf, isThenable } from "../errors/arguments.js";
import { cellError, labelOf } from "../errors/cell-error.js";
import { checkSync, isDisposable } from "../protocols/disposal.js";
import { Ownership } from "./ownership.js";
import { adopt, disposeAll, holding, type Task } from "./teardown.js";

/** Makes one thing from what has been made so far, and from the owner. */
export type Builder = (previous: unknown, owner: unknown) => unknown;

/** A structure forgets the types of its parts. The public signatures see that callbacks fit them. */
export const untyped = <R>(fn: (first: never, second: never) => R) =>
  fn as (first: unknown, second?: unknown) => R;

/** How the owner and the dependent are put together: whole, or as named parts. */
export interface Shape {
  /** Takes over an owner. */
  adopt(owner: unknown, call: string): unknown;
  /** The things in an owner or a dependent that may need disposing. */
  parts(whole: unknown): unknown[];
  /** What a borrow sees of an owner, if not all of it. */
  lend?(owner: unknown): unknown;
}

export const WHOLE: Shape = { adopt, parts: (whole) => [whole] };

export function checkBuilder(call: string, fn: unknown, async: boolean, fix?: string): void {
  checkFunction(call, fn);
  // A generator function is welcome: its iterator is a typical dependent.
  if (async || flavourOf(fn) !== "AsyncFunction") return;
  throw badArgument(call, "a synchronous function", "an async one", fix ?? `Use ${call}Async().`);
}

/** One call of a user's builder, and what to do with its result. */
export interface Step {
  build: Builder;
  /** The new dependent, given what `build` made. By default, that itself. */
  merge?(made: unknown, previous: unknown): unknown;
}

/** The workings of a `SelfCell`: an owner, a dependent, and the steps from one to the other. */
export class Structure {
  readonly ownership: Ownership;
  owner: unknown;
  /** `undefined` if the dependent was given and not built. */
  steps: Step[] | undefined;
  built = false;
  readonly #shape: Shape;
  /** Whether a step has returned a promise, and so cannot be repeated synchronously. */
  #awaits = false;

  constructor(
    call: string,
    owner: unknown,
    steps: Step[],
    shape: Shape,
    label: string | undefined,
  ) {
    this.owner = shape.adopt(owner, call);
    this.steps = steps;
    this.#shape = shape;
    this.ownership = new Ownership(undefined, shape.parts(this.owner), label);
    this.ownership.gather = () => (this.built ? shape.parts(this.ownership.counter.value) : []);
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
    this.ownership.gather = undefined;
    yield* holding(lease, this.#run([step], this.ownership.counter.value, async, true));
    return this;
  }

  /** Checks that a rebuild can be done, takes the exclusive borrow, and returns the work. */
  rebuild(change: (owner: unknown) => unknown, async: boolean): Task {
    const call = async ? "rebuildAsync" : "rebuild";
    checkBuilder(call, change, async);
    this.#stepsToRepeat(call, async);
    if (!async) checkSync(call, this.ownership.dependents(), "rebuildAsync()");
    return holding(this.ownership.acquire(true), this.#rebuild(change, async));
  }

  /** A structure with the same steps, not yet built, on a copy of the owner. */
  *twin(copy: ((owner: unknown) => unknown) | undefined, async: boolean): Task<Structure> {
    const call = async ? "cloneAsync" : "clone";
    if (copy !== undefined) checkBuilder(call, copy, async);
    const steps = this.#stepsToRepeat(call, async);
    const owner = yield* holding(this.ownership.acquire(false), this.#copyOwner(call, copy, async));
    const twin = new Structure(
      call,
      owner,
      steps,
      this.#shape,
      labelOf(this.ownership.counter.name),
    );
    if (!this.ownership.gather) twin.ownership.gather = undefined;
    return twin;
  }

  get lentOwner(): unknown {
    return this.#shape.lend ? this.#shape.lend(this.owner) : this.owner;
  }

  checkBuilt(): void {
    this.ownership.checkOpen();
    // While a rebuild is under way, the borrow that it holds is the better explanation.
    if (this.built || this.ownership.counter.isWriting) return;
    const reason =
      "its dependent is gone after a failure. Call rebuild(), intoOwner() or dispose().";
    throw cellError("NOT_BUILT", "use", this.ownership.counter.name, reason);
  }

  /** From here on the dependents are only those already known. */
  unbuild(): void {
    this.ownership.dependents();
    this.built = false;
  }

  #stepsToRepeat(call: string, async: boolean): Step[] {
    if (!this.steps) throw badArgument(call, "a cell with a builder", "one made by fromParts()");
    if (async || !this.#awaits) return this.steps;
    throw badArgument(call, "a synchronous builder", "an async one", `Use ${call}Async().`);
  }

  *#copyOwner(
    call: string,
    copy: ((owner: unknown) => unknown) | undefined,
    async: boolean,
  ): Task<unknown> {
    const owned = this.#shape.parts(this.owner).filter(isDisposable);
    const why = "Both cells would dispose the same resource.";
    if (!copy) {
      if (owned.length === 0) return copyOf(this.owner);
      throw badArgument(call, "a function that copies the disposable owner", "none", why);
    }
    const owner = async ? yield copy(this.owner) : copy(this.owner);
    const parts = this.#shape.parts(owner).filter(isDisposable);
    const fresh = parts.filter((part) => !owned.includes(part));
    if (fresh.length === parts.length) return owner;
    return yield* disposeAll(fresh, async, [badArgument(call, "a new owner", "the same one", why)]);
  }

  *#rebuild(change: (owner: unknown) => unknown, async: boolean): Task {
    this.unbuild();
    yield* this.ownership.drop(false, async);
    const errors: unknown[] = [];
    try {
      const result = change(this.owner);
      const next = async ? yield result : result;
      if (next !== undefined && next !== this.owner)
        this.owner = this.#shape.adopt(next, "rebuild");
    } catch (error) {
      errors.push(error);
    }
    // Also after a failure: `change` may have swapped one part of the owner before it threw.
    yield* disposeAll(this.ownership.setOwners(this.#shape.parts(this.owner)), async, errors);
    yield* this.build(async, false);
  }

  *#run(steps: Step[], first: unknown, async: boolean, all: boolean): Task {
    const errors: unknown[] = [];
    let dependent = first;
    try {
      for (const { build, merge } of steps) {
        let made = build(dependent, this.owner);
        if (async && isThenable(made)) {
          this.#awaits = true;
          made = yield made;
        }
        this.ownership.keep(made);
        dependent = merge ? merge(made, dependent) : made;
      }
      this.ownership.counter.value = dependent;
      this.built = true;
    } catch (error) {
      errors.push(error);
    }
    if (errors.length > 0) yield* this.ownership.drop(all, async, errors);
  }
}
