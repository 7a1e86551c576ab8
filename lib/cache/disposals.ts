import { isThenable } from "../errors/arguments.js";
import { isObject } from "../errors/describe.js";
import { forAll } from "../errors/failures.js";
import {
  checkDisposer,
  disposeNow,
  hasAsyncDispose,
  hasDispose,
  isDisposable,
  startDisposing,
} from "../protocols/disposal.js";
import { List } from "../waiting/list.js";
import type { Stop } from "../waiting/timers.js";
import { type Chain, type Closing, type Entry, GONE, sameKey } from "./entry.js";
import { MultiMap } from "./multi-map.js";
import type { DisposeReason, Settings } from "./options.js";
import { type Reports, unattended } from "./reports.js";

const NO_CHAIN: Chain = { rounds: 0 };

interface Failure<K> {
  readonly error: unknown;
  readonly key: K;
  readonly reason: DisposeReason;
}

/** What the disposals tell the table. */
export interface CloseListener<K> {
  /** A value of `key` is gone. */
  closed(key: K): void;
  /** Called after `closed` for an async disposer, when no call of the user's is under way. */
  settleUnattended(): void;
}

/**
 * The entries that are closing. A close is first only *due*: its disposer is called by `flush`, once
 * the table is whole again, so that a disposer may use the cache.
 */
export class Disposals<K, V> {
  /** Whether the cache was given a disposer, which is then called for values of every type. */
  readonly isCustom: boolean;
  /** Whether the cache has ever had a value that needs disposing. */
  hasHadWork = false;
  /** How many entries are closing. */
  size = 0;
  /** The entry whose disposer has been called and has not yet returned. */
  current: Entry<K, V> | undefined;
  /** The close whose disposer is causing any new ones. `loops.ts` follows these causes. */
  cause: Closing | undefined;
  /** The entries whose disposers returned a promise that has not settled. */
  readonly running: MultiMap<K, Entry<K, V>> = new MultiMap();
  /** Called when an entry joins `running`. What it returns is called when that entry leaves. */
  watchRunning: (() => Stop) | undefined;
  /** Whether a value that has both of its own disposers gets the async one. */
  prefersAsync = false;
  readonly #dispose: Settings<K, V>["dispose"];
  readonly #reports: Reports<K, V>;
  readonly #listener: CloseListener<K>;
  /**
   * How many entries have each object, which may be stored under several keys. A Map is faster, but it
   * would keep for good an object that loses its own disposer, since that is never closed.
   */
  readonly #owners: WeakMap<object, number> | Map<object, number>;
  /** The entries that are due, oldest first. A look-up by key moves them all to `#indexed`. */
  readonly #due = new List<Entry<K, V>>();
  /** Most closes are never looked up by key, so the due are indexed only when one is. */
  readonly #indexed = new List<Entry<K, V>>();
  readonly #indexByKey = new MultiMap<K, Entry<K, V>>();
  #isFlushing = false;

  constructor(settings: Settings<K, V>, reports: Reports<K, V>, listener: CloseListener<K>) {
    this.#dispose = settings.dispose;
    this.isCustom = settings.dispose !== undefined;
    this.#owners = this.isCustom ? new Map() : new WeakMap();
    this.#reports = reports;
    this.#listener = listener;
  }

  /** Whether a disposer has started and not finished. */
  get isBusy(): boolean {
    return this.current !== undefined || this.running.size > 0;
  }

  /** Whether `flush` should be called. One that is already running also takes whatever becomes due. */
  get needsFlush(): boolean {
    return this.#hasDue && !this.#isFlushing;
  }

  get #hasDue(): boolean {
    return this.#due.size + this.#indexed.size > 0;
  }

  /** Refuses a value that asks to be disposed, and could not be. */
  check(value: V): void {
    if (!this.isCustom) checkDisposer(value);
  }

  appliesTo(value: V): boolean {
    return this.isCustom || (isObject(value) && isDisposable(value));
  }

  /** `value` has arrived under `key`. If it is due to close but its disposer has not been called, it stays open. */
  keep(key: K, value: V): void {
    if (!this.appliesTo(value)) return;
    this.hasHadWork = true;
    if (isObject(value)) this.#owners.set(value, (this.#owners.get(value) ?? 0) + 1);
    else if (this.#hasDue) this.#cancel(key, value);
  }

  /** The state for a close that is caused now. */
  newClosing(reason: DisposeReason): Closing {
    const chain = this.cause?.nextChain ?? NO_CHAIN;
    return { name: "closing", usage: undefined, reason, chain, nextChain: chain };
  }

  schedule(entry: Entry<K, V>, closing: Closing): void {
    entry.state = closing;
    this.#due.push(entry);
    this.size++;
  }

  /** The closing entries of one key. */
  *of(key: K): Generator<Entry<K, V>> {
    yield* this.running.get(key);
    if (this.current && sameKey(this.current.key, key)) yield this.current;
    yield* this.#dueOf(key);
  }

  *all(): Generator<Entry<K, V>> {
    yield* this.running.values();
    if (this.current) yield this.current;
    yield* this.#indexed.toArray();
    yield* this.#due.toArray();
  }

  /** Calls every disposer that is due, and then reports what they threw. */
  flush(): void {
    let failures: Failure<K>[] | undefined;
    const outerCause = this.cause;
    this.#isFlushing = true;
    for (let entry = this.#takeDue(); entry; entry = this.#takeDue()) {
      const closing = entry.state as Closing;
      const { reason } = closing;
      this.current = entry;
      this.cause = closing;
      try {
        const result = this.#disown(entry.value) ? this.#call(entry, reason) : undefined;
        if (isThenable(result)) this.#follow(entry, reason, result);
        else this.#finish(entry);
      } catch (error) {
        failures ??= [];
        failures.push({ error, key: entry.key, reason });
        this.#finish(entry);
      }
    }
    this.#isFlushing = false;
    this.current = undefined;
    this.cause = outerCause;
    if (failures) this.#reportAll(failures);
  }

  #reportAll(failures: Failure<K>[]): void {
    forAll(failures, ({ error, key, reason }) => this.#reports.disposerFailed(error, key, reason));
  }

  #takeDue(): Entry<K, V> | undefined {
    const indexed = this.#indexed.oldest;
    const entry = indexed ?? this.#due.oldest;
    if (indexed) this.#unindex(indexed);
    else if (entry) this.#due.remove(entry);
    return entry;
  }

  #dueOf(key: K): ReadonlySet<Entry<K, V>> {
    for (let entry = this.#due.oldest; entry; entry = this.#due.oldest) {
      this.#due.remove(entry);
      this.#indexed.push(entry);
      this.#indexByKey.add(entry.key, entry);
    }
    return this.#indexByKey.get(key);
  }

  #unindex(entry: Entry<K, V>): void {
    this.#indexed.remove(entry);
    this.#indexByKey.delete(entry.key, entry);
  }

  /** Calls off each close of this primitive that is only due. */
  #cancel(key: K, value: V): void {
    for (const entry of this.#dueOf(key)) {
      if (!Object.is(entry.value, value)) continue;
      this.#unindex(entry);
      this.#finish(entry);
    }
  }

  /** Counts one entry fewer as having `value`, and says whether that was the last. */
  #disown(value: V): boolean {
    if (!isObject(value)) return true;
    const others = (this.#owners.get(value) ?? 1) - 1;
    if (others > 0) this.#owners.set(value, others);
    else this.#owners.delete(value);
    return others === 0;
  }

  #call({ key, value }: Entry<K, V>, reason: DisposeReason): unknown {
    const dispose = this.#dispose;
    if (dispose) return dispose(value, key, reason);
    const waits = hasAsyncDispose(value) && (this.prefersAsync || !hasDispose(value));
    return waits ? startDisposing(value) : disposeNow(value);
  }

  /** Waits for an async disposer. If it fails, no call is under way that could throw its error. */
  #follow(entry: Entry<K, V>, reason: DisposeReason, result: PromiseLike<unknown>): void {
    this.running.add(entry.key, entry);
    const stopWatching = this.watchRunning?.();
    const end = (): void => {
      stopWatching?.();
      this.running.delete(entry.key, entry);
      this.#finish(entry);
      this.#listener.settleUnattended();
    };
    void Promise.resolve(result).then(end, (error) => {
      unattended(() => this.#reports.disposerFailed(error, entry.key, reason));
      end();
    });
  }

  #finish(entry: Entry<K, V>): void {
    if (this.current === entry) this.current = undefined;
    entry.state = GONE;
    this.size--;
    this.#listener.closed(entry.key);
  }
}
