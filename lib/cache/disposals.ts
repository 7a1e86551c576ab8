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
import type { Stop } from "../waiting/timers.js";
import { type Chain, type Closing, type Entry, GONE, sameKey } from "./entry.js";
import { MultiMap } from "./multi-map.js";
import type { DisposeReason, Settings } from "./options.js";
import { type Reports, unattended } from "./reports.js";

const NO_CHAIN: Chain = { rounds: 0 };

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
  /** How many entries are closing. */
  size = 0;
  /** The entry whose disposer has been called and has not yet returned. */
  current: Entry<K, V> | undefined;
  /** The close to which new ones are put down, for finding loops. */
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
  /** How many entries have each object, which may be stored under several keys. */
  readonly #owners = new WeakMap<object, number>();
  #due: Entry<K, V>[] = [];
  /** How many of the due have been taken up by `flush`. */
  #started = 0;
  /** The rest of the first `#indexed` of the due. Built on demand: most closes are never looked up. */
  readonly #dueByKey = new MultiMap<K, Entry<K, V>>();
  #indexed = 0;

  constructor(settings: Settings<K, V>, reports: Reports<K, V>, listener: CloseListener<K>) {
    this.#dispose = settings.dispose;
    this.isCustom = settings.dispose !== undefined;
    this.#reports = reports;
    this.#listener = listener;
  }

  /** Whether a disposer has started and not finished. */
  get isBusy(): boolean {
    return this.current !== undefined || this.running.size > 0;
  }

  /** Whether `flush` has work to do. While it runs, what becomes due is reached by its own loop. */
  get needsFlush(): boolean {
    return this.#due.length > 0 && this.#started === 0;
  }

  /** Refuses a value that asks to be disposed, and could not be. */
  check(value: V): void {
    if (!this.isCustom) checkDisposer(value);
  }

  appliesTo(value: V): boolean {
    return this.isCustom || (isObject(value) && isDisposable(value));
  }

  /** `value` has come under `key`. If a close of it is only due, its disposer will not be called. */
  keep(key: K, value: V): void {
    if (!this.appliesTo(value)) return;
    if (isObject(value)) this.#owners.set(value, (this.#owners.get(value) ?? 0) + 1);
    else if (this.#due.length > this.#started) {
      for (const entry of this.#dueOf(key)) if (Object.is(entry.value, value)) this.#cancel(entry);
    }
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
    yield* this.#due.filter((entry) => this.#isDue(entry));
  }

  /** Calls every disposer that is due, and then reports what they threw. */
  flush(): void {
    const failures: (() => void)[] = [];
    const outerCause = this.cause;
    for (const entry of this.#due) {
      if (this.#started++ < this.#indexed) this.#dueByKey.delete(entry.key, entry);
      const { state } = entry;
      if (state.name !== "closing") continue;
      this.current = entry;
      this.cause = state;
      try {
        const result = this.#disown(entry.value) ? this.#call(entry, state.reason) : undefined;
        if (isThenable(result)) this.#follow(entry, state.reason, result);
        else this.#finish(entry);
      } catch (error) {
        failures.push(() => this.#reports.disposerFailed(error, entry.key, state.reason));
        this.#finish(entry);
      }
    }
    this.#due = [];
    this.#started = this.#indexed = 0;
    this.current = undefined;
    this.cause = outerCause;
    if (failures.length > 0) forAll(failures, (report) => report());
  }

  #isDue(entry: Entry<K, V>): boolean {
    return entry.state.name === "closing" && !this.running.get(entry.key).has(entry);
  }

  #dueOf(key: K): ReadonlySet<Entry<K, V>> {
    for (const entry of this.#due.slice(Math.max(this.#indexed, this.#started))) {
      this.#dueByKey.add(entry.key, entry);
    }
    this.#indexed = this.#due.length;
    return this.#dueByKey.get(key);
  }

  #cancel(entry: Entry<K, V>): void {
    this.#dueByKey.delete(entry.key, entry);
    this.#finish(entry);
  }

  /** Says whether no other entry has `value`. */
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

  /** The call that started an async disposer has returned, so its error may go unhandled. */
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
