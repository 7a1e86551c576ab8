import type { CellState, Counter } from "../borrow/counter.js";
import { expected } from "../borrow/errors.js";
import type { Lease } from "../borrow/lease.js";
import { inspect, inspectKey, jsonOf, print } from "../borrow/printing.js";
import { Guard } from "../guards/guard.js";
import type { DeepReadonly } from "../guards/readonly.js";
import type { Ref, RefMut } from "../guards/types.js";

/** Options that every cell takes. */
export interface CellOptions {
  /** Names the cell in errors and diagnostics. */
  label?: string | undefined;
}

/**
 * A value with many readers or one writer at a time. `View` is the type that readers see.
 *
 * The callback forms hold the borrow while the callback runs. If it throws, the borrow ends, what
 * it wrote stays, and its error passes through. An async or generator function is a `TypeError`.
 */
export interface Cell<T, View = DeepReadonly<T>> {
  /** The name given in the options. */
  readonly label: string | undefined;
  /** How the cell is borrowed at this moment. */
  readonly state: CellState;
  /**
   * Takes a shared borrow.
   * @throws BorrowError under a writer; `tryBorrow` does not.
   */
  borrow(): Ref<View>;
  /**
   * Takes the exclusive borrow.
   * @throws BorrowError under any other borrow; `tryBorrowMut` does not.
   */
  borrowMut(): RefMut<T>;
  /** Takes a shared borrow, or gives `undefined` where `borrow` would meet a conflict. */
  tryBorrow(): Ref<View> | undefined;
  /** Takes the exclusive borrow, or gives `undefined` where `borrowMut` would meet a conflict. */
  tryBorrowMut(): RefMut<T> | undefined;
  /**
   * Runs `fn` under a shared borrow and returns its result.
   * @throws BorrowError under a writer.
   */
  with<R>(fn: (value: View) => R): R;
  /**
   * Runs `fn` under the exclusive borrow and returns its result.
   * @throws BorrowError under any other borrow.
   */
  withMut<R>(fn: (value: T) => R): R;
  /**
   * Stores `next` and returns the old value.
   * @throws BorrowError under any borrow.
   */
  replace(next: T): T;
  /**
   * Stores what `fn` makes of the value, and returns the old value.
   * @throws BorrowError under any borrow.
   */
  replaceWith(fn: (value: T) => T): T;
}

export const labelOf = (options: CellOptions = {}): string | undefined => {
  const label = options?.label;
  if (Object(options) !== options || (label !== undefined && typeof label !== "string")) {
    throw expected("{ label: string }");
  }
  return label;
};

/** The guard for a lease just taken on `counter`. The hot methods below spell it out. */
export const guardOn = (counter: Counter, lease: Lease, exclusive: boolean): Guard =>
  new Guard(counter.value, lease, exclusive && counter);

/** The counter behind a cell, for the kinds of cell built on this one. */
export let counterOf: <T, View>(cell: BaseCell<T, View>) => Counter<T>;

/** The one implementation of {@link Cell}. */
export abstract class BaseCell<T, View> implements Cell<T, View> {
  readonly #counter: Counter<T>;

  static {
    counterOf = (cell) => cell.#counter;
  }

  /** @internal */
  constructor(counter: Counter<T>) {
    this.#counter = counter;
  }

  abstract get [Symbol.toStringTag](): string;

  get label(): string | undefined {
    return this.#counter.label;
  }

  get state(): CellState {
    return this.#counter.state;
  }

  borrow(): Ref<View> {
    const counter = this.#counter;
    const lease = counter.acquire(false);
    return new Guard(counter.value, lease, false) as never;
  }

  borrowMut(): RefMut<T> {
    const counter = this.#counter;
    const lease = counter.acquire(true);
    return new Guard(counter.value, lease, counter) as never;
  }

  tryBorrow(): Ref<View> | undefined {
    const counter = this.#counter;
    const lease = counter.tryAcquire(false);
    return lease && (new Guard(counter.value, lease, false) as never);
  }

  tryBorrowMut(): RefMut<T> | undefined {
    const counter = this.#counter;
    const lease = counter.tryAcquire(true);
    return lease && (new Guard(counter.value, lease, counter) as never);
  }

  with<R>(fn: (value: View) => R): R {
    return this.#counter.scope(false, fn as never);
  }

  withMut<R>(fn: (value: T) => R): R {
    return this.#counter.scope(true, fn);
  }

  replace(next: T): T {
    return this.replaceWith(() => next);
  }

  replaceWith(fn: (value: T) => T): T {
    this.#counter.check(fn);
    return this.withMut((old) => {
      this.#counter.write(fn(old));
      return old;
    });
  }

  /** Ends the borrows that guards gave up with `leak()`, and no others. */
  undoLeak(): void {
    this.#counter.undoLeak();
  }

  /**
   * The value, for `JSON.stringify`.
   * @throws BorrowError under a writer.
   */
  toJSON(key?: string): unknown {
    return this.with((value) => jsonOf(value, key));
  }

  /** Shows the value, or why there is none to show. Never throws and takes no borrow. */
  toString(): string {
    return print(this, this.#counter.value, absence(this.state));
  }

  /** @internal */
  [inspectKey](): unknown {
    return inspect(this, this.#counter.value, absence(this.state));
  }
}

/** Why a cell in this state has no value to show, if it has none. */
export const absence = (state: CellState): string | false =>
  state === "exclusive" ? "borrowed" : state === "consumed" && "consumed";
