import { isThenable } from "../borrow/arguments.js";
import { isObject } from "../borrow/describe.js";
import {
  asyncDisposeKey,
  checkDisposer,
  disposeKey,
  hasAsyncDispose,
  hasDispose,
  isDisposable,
} from "../borrow/disposal.js";
import { collect, forAll, throwAll } from "../borrow/failures.js";
import type { CellCacheOptions } from "./options.js";

/**
 * Disposes each value once. The table only notes what it drops, and flushes when it is whole again,
 * so a disposer may use the cache.
 */
export class Disposals<K, V> {
  /** Whether the cache was given a disposer, which is then called for values of every type. */
  readonly isCustom: boolean;
  readonly #settings: CellCacheOptions<K, V>;
  /** How many entries have each object, which may be stored under several keys. */
  readonly #owners = new WeakMap<object, number>();
  #dropped: [V, K][] = [];
  #flushing = false;
  readonly #running = new Set<Promise<unknown>>();
  /** The errors for `disposeAsync` to throw, once that has been called. */
  #finalErrors: unknown[] | undefined;

  constructor(settings: CellCacheOptions<K, V>) {
    this.#settings = settings;
    this.isCustom = settings.dispose !== undefined;
  }

  /** Refuses a value that asks to be disposed, and could not be. */
  check(value: V): void {
    if (!this.isCustom) checkDisposer(value);
  }

  /** Whether a disposer has started and not finished. */
  get busy(): boolean {
    return this.#flushing || this.#running.size > 0;
  }

  keep(value: V): void {
    if (isObject(value) && this.#applies(value)) {
      this.#owners.set(value, (this.#owners.get(value) ?? 0) + 1);
    }
  }

  drop(value: V, key: K): void {
    if (this.#applies(value)) this.#dropped.push([value, key]);
  }

  flush(): void {
    if (this.#dropped.length > 0 && !this.#flushing) this.#drain();
  }

  /** Calls `close`, waits for it and for every disposer, and throws what `onError` did not take. */
  async finish(close: () => Promise<void>): Promise<void> {
    const errors: unknown[] = [];
    this.#finalErrors = errors;
    await close();
    while (this.#running.size > 0) await Promise.all(this.#running);
    this.#finalErrors = undefined;
    throwAll(errors);
  }

  #applies(value: V): boolean {
    return this.isCustom || (isObject(value) && isDisposable(value));
  }

  #drain(): void {
    const errors: unknown[] = [];
    this.#flushing = true;
    // What disposers drop is appended, and so reached by this same loop.
    for (const [value, key] of this.#dropped) {
      if (this.#disown(value)) collect(errors, () => this.#watch(this.#dispose(value, key)));
    }
    this.#dropped = [];
    this.#flushing = false;
    forAll(errors, (error) => this.#report(error));
  }

  /** Says whether no other entry has `value`. */
  #disown(value: V): boolean {
    if (!isObject(value)) return true;
    const others = (this.#owners.get(value) ?? 1) - 1;
    if (others > 0) this.#owners.set(value, others);
    else this.#owners.delete(value);
    return others === 0;
  }

  #dispose(value: V, key: K): unknown {
    const { dispose } = this.#settings;
    if (dispose) return dispose(value, key);
    const waits = hasAsyncDispose(value) && (this.#finalErrors || !hasDispose(value));
    return waits ? value[asyncDisposeKey]() : (value as Disposable)[disposeKey]();
  }

  /** The call that started an async disposer has returned, so its error may go unhandled. */
  #watch(result: unknown): void {
    if (!isThenable(result)) return;
    const running = Promise.resolve(result)
      .catch((error) => this.#report(error))
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
  }

  #report(error: unknown): void {
    const report = (): void => {
      if (!this.#settings.onError) throw error;
      this.#settings.onError(error);
    };
    if (this.#finalErrors) collect(this.#finalErrors, report);
    else report();
  }
}
