import { checkFunction } from "../borrow/arguments.js";
import { checkSync, disposeKey, isDisposable } from "../borrow/disposal.js";
import { comparedKey, makeComparable } from "../borrow/equality.js";
import { rethrowAfter } from "../borrow/failures.js";
import { inspect, inspectKey, print } from "../borrow/printing.js";
import { type Guard, previewKey } from "../guards/guard.js";
import type { OwningParts, SharedOwner } from "./owner.js";
import { adopt } from "./teardown.js";

/** What `OwningRef` and `OwningRefMut` have in common. They follow the rules of guards. */
export abstract class Owning<O> implements Disposable {
  readonly #guard: Guard;
  readonly #shared: SharedOwner;

  protected constructor(parts: unknown);
  protected constructor({ guard, shared }: OwningParts) {
    this.#guard = guard;
    this.#shared = shared;
    makeComparable(this);
  }

  abstract get [Symbol.toStringTag](): string;

  /** Whether this reference still holds its owner. */
  get active(): boolean {
    return this.#guard.active;
  }

  /** Moves to a new reference, which can be returned out of a `using` scope. */
  move(): this {
    const Kind = this.constructor as new (parts: OwningParts) => this;
    return new Kind(this.partsWith(this.#guard.move()));
  }

  /**
   * Ends the reference and returns the owner, not disposed.
   * @throws `ALREADY_BORROWED` while a clone is live. This reference then stays usable.
   */
  intoOwner(): O {
    const { owner, ownership } = this.#sole();
    ownership.setOwners([]);
    this.#guard.intoInner();
    return owner as O;
  }

  /** Lets go of the owner, which is disposed after its last reference. */
  dispose(): void {
    this.#guard.dispose();
  }

  [disposeKey](): void {
    this.dispose();
  }

  /** The value, for `JSON.stringify`. */
  toJSON(key?: string): unknown {
    return this.#guard.toJSON(key);
  }

  /** Shows the value, or why there is none to show. Never throws. */
  toString(): string {
    return print(this, this.#guard[previewKey]);
  }

  /** @internal */
  [comparedKey](): Record<string, unknown> {
    return { guard: this.#guard, owner: this.active ? this.#shared.owner : undefined };
  }

  /** @internal */
  [inspectKey](): unknown {
    return inspect(this, this.#guard[previewKey]);
  }

  /** @internal */
  protected get guard(): Guard {
    return this.#guard;
  }

  /**
   * For a method that the guard has under another name, which its error would give.
   * @internal
   */
  protected get liveGuard(): Guard {
    void this.#guard.value;
    return this.#guard;
  }

  /** @internal */
  protected get shared(): SharedOwner {
    void this.#guard.value;
    return this.#shared;
  }

  /** @internal */
  protected partsWith(guard: Guard): OwningParts {
    return { guard, shared: this.#shared };
  }

  /** @internal */
  protected replaceOwner(fn: (owner: O) => unknown): OwningParts {
    const shared = this.#sole();
    const moved = this.#guard.move();
    try {
      checkFunction("mapOwner", fn);
      const made = fn(shared.owner as O);
      checkSync("mapOwner", [made]);
      shared.owner = made === shared.owner ? made : adopt(made);
    } catch (error) {
      rethrowAfter(error, () => moved.dispose());
    }
    if (isDisposable(shared.owner)) shared.ownership.setOwners([shared.owner]);
    return this.partsWith(moved);
  }

  #sole(): SharedOwner {
    const { counter } = this.shared.ownership;
    const references = Math.abs(counter.count);
    if (references === 1) return this.#shared;
    const reason = `${references} references share its owner. Dispose the clones first.`;
    throw counter.conflict(true, "ALREADY_BORROWED", reason);
  }
}
