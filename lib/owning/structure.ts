import type { Lease } from "../borrow/lease.js";
import { copyOf } from "../cells/copy.js";
import { badArgument, checkFunction, flavourOf, isThenable } from "../errors/arguments.js";
import { cellError, labelOf } from "../errors/cell-error.js";
import { checkSync, isDisposable } from "../protocols/disposal.js";
import { adopt, Ownership } from "./ownership.js";
import { formOf, holding, type Mode, type Task } from "./tasks.js";
import { disposeAll } from "./teardown.js";

/** Makes one thing from what has been made so far, and from the owner. */
export type Builder = (previous: unknown, owner: unknown) => unknown;

/** A structure stores its parts as `unknown`. The public signatures make sure that callbacks fit. */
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

export function checkBuilder(call: string, fn: unknown, mode: Mode, fix?: string): void {
  checkFunction(call, fn);
  // A generator function is welcome: its iterator is a typical dependent.
  if (mode === "async" || flavourOf(fn) !== "AsyncFunction") return;
  throw badArgument(call, "a synchronous function", "an async one", fix ?? `Use ${call}Async().`);
}

/** One call of a user's builder, and what to do with its result. */
export interface Step {
  build: Builder;
  /** The new dependent, given what `build` made. By default, that itself. */
  merge?(made: unknown, previous: unknown): unknown;
}

/** What becomes of the owner if a builder throws. */
type OnFailure = "dispose owner" | "keep owner";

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

  /** Runs every step. If one throws, disposes what the others made. */
  build(mode: Mode, onFailure: OnFailure): Task<this> {
    return this.#run(this.steps as Step[], undefined, mode, onFailure);
  }

  /** Adds a step. `lease` is the exclusive borrow, which this ends. */
  *extend(build: Builder, lease: Lease, mode: Mode): Task<this> {
    const step = { build };
    this.steps &&= [...this.steps, step];
    this.unbuild();
    // What `build` returns is one thing, and not a set of fields to look through.
    this.ownership.gather = undefined;
    yield* holding(lease, this.#run([step], this.ownership.counter.value, mode, "dispose owner"));
    return this;
  }

  /** Checks that a rebuild can be done, takes the exclusive borrow, and returns the work. */
  rebuild(change: (owner: unknown) => unknown, mode: Mode): Task {
    const call = formOf("rebuild", mode);
    checkBuilder(call, change, mode);
    this.#stepsToRepeat(call, mode);
    if (mode === "sync") checkSync(call, this.ownership.dependents(), "rebuildAsync()");
    return holding(this.ownership.acquire(true), this.#rebuild(change, mode));
  }

  /** A structure with the same steps, not yet built, on a copy of the owner. */
  *twin(copy: ((owner: unknown) => unknown) | undefined, mode: Mode): Task<Structure> {
    const call = formOf("clone", mode);
    if (copy !== undefined) checkBuilder(call, copy, mode);
    const steps = this.#stepsToRepeat(call, mode);
    const owner = yield* holding(this.ownership.acquire(false), this.#copyOwner(call, copy, mode));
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

  /** Lists the dependent's parts for disposal, and marks it as no longer usable. */
  unbuild(): void {
    this.ownership.keepGathered();
    this.built = false;
  }

  #stepsToRepeat(call: string, mode: Mode): Step[] {
    if (!this.steps) throw badArgument(call, "a cell with a builder", "one made by fromParts()");
    if (mode === "async" || !this.#awaits) return this.steps;
    throw badArgument(call, "a synchronous builder", "an async one", `Use ${call}Async().`);
  }

  *#copyOwner(
    call: string,
    copy: ((owner: unknown) => unknown) | undefined,
    mode: Mode,
  ): Task<unknown> {
    const owned = this.#shape.parts(this.owner).filter(isDisposable);
    const why = "Both cells would dispose the same resource.";
    if (!copy) {
      if (owned.length === 0) return copyOf(this.owner);
      throw badArgument(call, "a function that copies the disposable owner", "none", why);
    }
    const owner = mode === "async" ? yield copy(this.owner) : copy(this.owner);
    const parts = this.#shape.parts(owner).filter(isDisposable);
    const fresh = parts.filter((part) => !owned.includes(part));
    if (fresh.length === parts.length) return owner;
    return yield* disposeAll(fresh, mode, [badArgument(call, "a new owner", "the same one", why)]);
  }

  *#rebuild(change: (owner: unknown) => unknown, mode: Mode): Task {
    this.unbuild();
    yield* disposeAll(this.ownership.takeDependents(), mode);
    const errors: unknown[] = [];
    try {
      const result = change(this.owner);
      const next = mode === "async" ? yield result : result;
      if (next !== undefined && next !== this.owner)
        this.owner = this.#shape.adopt(next, "rebuild");
    } catch (error) {
      errors.push(error);
    }
    // Also after a failure: `change` may have swapped one part of the owner before it threw.
    yield* disposeAll(this.ownership.setOwners(this.#shape.parts(this.owner)), mode, errors);
    yield* this.build(mode, "keep owner");
  }

  *#run(steps: Step[], first: unknown, mode: Mode, onFailure: OnFailure): Task<this> {
    const errors: unknown[] = [];
    let dependent = first;
    try {
      for (const { build, merge } of steps) {
        let made = build(dependent, this.owner);
        if (mode === "async" && isThenable(made)) {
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
    if (errors.length > 0) yield* disposeAll(this.#takeAfter(onFailure), mode, errors);
    return this;
  }

  #takeAfter(onFailure: OnFailure): unknown[] {
    const { ownership } = this;
    return onFailure === "dispose owner" ? ownership.takeAll() : ownership.takeDependents();
  }
}
