import { disposeKey } from "../borrow/disposal.js";
import { type CellError, checkFunction, expected, forAll } from "../borrow/errors.js";
import { inspect, inspectKey, print } from "../borrow/printing.js";
import { Guard } from "../guards/guard.js";
import type { Place, Selector, Setter } from "../guards/places.js";
import type { DeepReadonly } from "../guards/readonly.js";
import type { AnyGuard, FixedRefMut, Ref, RefMut } from "../guards/types.js";
import { Estate } from "./estate.js";
import { adopt, checkSync, isDisposable } from "./teardown.js";

/** What a new reference points at: the owner or, if that is a guard, its value. */
type Target<O> = O extends AnyGuard ? O["value"] : O;

/** What all the references to one owner share. */
interface Title {
  owner: unknown;
  readonly estate: Estate;
}

/** The place of a mutable guard's value, reached from outside that guard. */
function placeIn(owner: Guard): Place {
  let assignable = true;
  return {
    write(next) {
      owner.value = next;
      return owner.value;
    },
    // The guard's value may be a getter's copy, which a write inside it would not get out of.
    inside: (value) => () => {
      try {
        if (assignable) owner.value = value;
      } catch (error) {
        assignable = (error as CellError).code !== "NOT_ASSIGNABLE";
        if (assignable) throw error;
      }
      return undefined;
    },
  };
}

function open(given: unknown, exclusive: boolean): [Guard, Title] {
  checkSync([given]);
  if (exclusive && given instanceof Guard && given[Symbol.toStringTag] === "Ref") {
    throw expected("a RefMut as the owner of an OwningRefMut, not a Ref");
  }
  const owner = adopt(given);
  const estate = new Estate<unknown>(undefined, [owner]);
  const lease = estate.acquire(exclusive);
  // At once, so that the last release tears it down.
  estate.dispose();
  const guard =
    owner instanceof Guard
      ? new Guard(owner.value, lease, exclusive && placeIn(owner))
      : new Guard(owner, lease, exclusive);
  return [guard, { owner, estate }];
}

/** What `OwningRef` and `OwningRefMut` have in common. They follow the rules of guards. */
abstract class Owning<O> implements Disposable {
  readonly #guard: Guard;
  readonly #title: Title;

  protected constructor(parts: unknown) {
    [this.#guard, this.#title] = parts as [Guard, Title];
  }

  abstract get [Symbol.toStringTag](): string;

  /** Whether this reference still holds its owner. */
  get active(): boolean {
    return this.#guard.active;
  }

  /** Moves to a new reference, which can be returned out of a `using` scope. */
  move(): this {
    return this.derive(this.#guard.move());
  }

  /**
   * Ends the reference and returns the owner, not disposed.
   * @throws `ALREADY_BORROWED` while a clone is live. This reference then stays usable.
   */
  intoOwner(): O {
    const { owner, estate } = this.#sole();
    estate.setOwners([]);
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
    return print(this, ...this.#glimpse());
  }

  /** @internal */
  [inspectKey](): unknown {
    return inspect(this, ...this.#glimpse());
  }

  /** @internal */
  protected get guard(): Guard {
    return this.#guard;
  }

  /** @internal */
  protected get title(): Title {
    void this.#guard.value;
    return this.#title;
  }

  /** @internal */
  protected derive<R>(guard: Guard | undefined, Kind: unknown = this.constructor): R {
    return (guard && new (Kind as new (parts: unknown) => R)([guard, this.#title])) as R;
  }

  /** @internal */
  protected reown<R>(fn: (owner: O) => unknown): R {
    const title = this.#sole();
    const moved = this.#guard.move();
    try {
      checkFunction(fn, "the callback");
      const made = fn(title.owner as O);
      checkSync([made]);
      title.owner = made === title.owner ? made : adopt(made);
    } catch (error) {
      forAll([moved], (guard) => guard.dispose(), [error]);
    }
    if (isDisposable(title.owner)) title.estate.setOwners([title.owner]);
    return this.derive(moved);
  }

  #sole(): Title {
    const { counter } = this.title.estate;
    if (Math.abs(counter.count) === 1) return this.#title;
    throw counter.conflict(
      true,
      "ALREADY_BORROWED",
      "its owner is shared. Dispose the clones first.",
    );
  }

  #glimpse(): [value: unknown, absence?: string] {
    return this.active
      ? [this.#guard.value]
      : [undefined, `${this.#guard}`.replace(/.*<|>.*/g, "")];
  }
}

/**
 * A reference that carries its owner. The owner is disposed once, after the last reference to it.
 *
 * @example
 * function header(pool: Pool) {
 *   return OwningRef.of(pool.take()).map((buffer) => buffer.bytes.subarray(0, 8));
 * }
 */
export class OwningRef<O, T> extends Owning<O> {
  /**
   * A reference to `owner` or, if that is a guard, to its value. A guard is moved.
   * @throws TypeError if `owner` has only `Symbol.asyncDispose`; that needs a `SelfCell`.
   */
  static of<O>(owner: O): OwningRef<O, Target<O>> {
    return new OwningRef(open(owner, false));
  }

  get [Symbol.toStringTag](): string {
    return "OwningRef";
  }

  /** @throws `GUARD_RELEASED` or `GUARD_MOVED` once the reference has ended. */
  get value(): T {
    return this.guard.value as T;
  }

  /** @throws `GUARD_RELEASED` or `GUARD_MOVED` once the reference has ended. */
  get owner(): O {
    return this.title.owner as O;
  }

  /** Counts one more reference to the same owner. This one stays usable. */
  clone(): OwningRef<O, T> {
    return this.derive(this.guard.clone());
  }

  /** Narrows the reference to what `fn` returns, or to one property. */
  map<U>(fn: (value: T) => U): OwningRef<O, U>;
  map<Key extends keyof T>(key: Key): OwningRef<O, T[Key]>;
  map(selector: unknown): unknown {
    return this.derive(this.guard.map(selector as Selector));
  }

  /** Like `map`, but lets go of the owner and gives `undefined` if the result is absent. */
  filterMap<U>(fn: (value: T) => U): OwningRef<O, NonNullable<U>> | undefined;
  filterMap<Key extends keyof T>(key: Key): OwningRef<O, NonNullable<T[Key]>> | undefined;
  filterMap(selector: unknown): unknown {
    return this.derive(this.guard.filterMap(selector as Selector));
  }

  /**
   * Wraps the owner in another. If that is disposable, disposing the old one is its job.
   * @throws `ALREADY_BORROWED` while a clone is live. This reference then stays usable.
   */
  mapOwner<P>(fn: (owner: O) => P): OwningRef<P, T> {
    return this.reown(fn);
  }

  /** Moves to a plain guard, so that references with unlike owners have one type. */
  eraseOwner(): Ref<T> {
    return this.guard.move() as never;
  }
}

/**
 * The mutable {@link OwningRef}. It cannot be cloned, and its owner is out of reach while it lives.
 *
 * `Next` is what may be assigned to `value`: `never` where, as in a `FixedRefMut`, there is no place
 * to write back to.
 */
export class OwningRefMut<O, T, in Next = T> extends Owning<O> {
  /**
   * A reference to `owner` or, if that is a mutable guard, to its value. A guard is moved.
   * @throws TypeError if `owner` is a `Ref`, or has only `Symbol.asyncDispose`.
   */
  static of<T>(owner: RefMut<T>): OwningRefMut<RefMut<T>, T>;
  static of<O>(owner: O & { readonly intoSplit?: never }): OwningRefMut<O, O, never>;
  static of<T>(owner: FixedRefMut<T>): OwningRefMut<FixedRefMut<T>, T, never>;
  static of(owner: unknown): unknown {
    return new OwningRefMut(open(owner, true));
  }

  get [Symbol.toStringTag](): string {
    return "OwningRefMut";
  }

  /** @throws `GUARD_RELEASED` or `GUARD_MOVED` once the reference has ended. */
  get value(): T {
    return this.guard.value as T;
  }

  set value(next: Next) {
    this.guard.value = next;
  }

  /** Narrows the reference, as `RefMut.map` does. */
  map<U>(fn: (value: T) => U): OwningRefMut<O, U, never>;
  map<Key extends keyof T>(key: Key): OwningRefMut<O, T[Key]>;
  map<U>(get: (value: T) => U, set: (value: T, next: U) => void): OwningRefMut<O, U>;
  map(selector: unknown, set?: unknown): unknown {
    return this.derive(this.guard.map(selector as Selector, set as Setter));
  }

  /** Like `map`, but lets go of the owner and gives `undefined` if the result is absent. */
  filterMap<U>(fn: (value: T) => U): OwningRefMut<O, NonNullable<U>, never> | undefined;
  filterMap<Key extends keyof T>(key: Key): OwningRefMut<O, NonNullable<T[Key]>> | undefined;
  filterMap<U>(
    get: (value: T) => U,
    set: (value: T, next: NonNullable<U>) => void,
  ): OwningRefMut<O, NonNullable<U>> | undefined;
  filterMap(selector: unknown, set?: unknown): unknown {
    return this.derive(this.guard.filterMap(selector as Selector, set as Setter));
  }

  /** Wraps the owner in another. If that is disposable, disposing the old one is its job. */
  mapOwner<P>(fn: (owner: O) => P): OwningRefMut<P, T, Next> {
    return this.reown(fn);
  }

  /** Gives up the right to write, for the right to clone. */
  intoShared(): OwningRef<O, DeepReadonly<T>> {
    return this.derive(this.guard.downgrade(), OwningRef);
  }

  /** Moves to a plain guard, so that references with unlike owners have one type. */
  eraseOwner(): [Next] extends [never] ? FixedRefMut<T> : RefMut<T> {
    return this.guard.move() as never;
  }
}
