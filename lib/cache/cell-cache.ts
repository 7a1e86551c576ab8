import { checkSyncCallback } from "../borrow/arguments.js";
import { asyncDisposeKey, checkSync, disposeKey } from "../borrow/disposal.js";
import { comparedKey, makeComparable } from "../borrow/equality.js";
import { inspect, inspectKey, type Preview, print } from "../borrow/printing.js";
import { subjects } from "../borrow/subjects.js";
import type { Guard } from "../guards/guard.js";
import { guardOn, typed, typedAsync, viewOf } from "../guards/lending.js";
import type { DeepReadonly } from "../guards/readonly.js";
import type { Ref, RefMut } from "../guards/types.js";
import { asyncScope } from "../waiting/async-scope.js";
import { traced } from "../waiting/tracing.js";
import { checkWait, type Wait } from "../waiting/wait.js";
import type { Entry } from "./entry.js";
import { Loads } from "./loads.js";
import { type CellCacheOptions, settingsFrom } from "./options.js";
import { Table } from "./table.js";

/**
 * A least-recently-used cache that knows which values are in use.
 *
 * A value that is borrowed or waited for is never evicted, and is disposed only after its last
 * borrow. `set`, `delete` and `clear` take effect at once: a borrow protects a value, not a key.
 *
 * @example
 * await using files = new CellCache({ max: 8, load: (path: string) => open(path) });
 * using file = await files.borrowAsync("notes.txt"); // stays open until the end of this block
 */
export class CellCache<K, V, View = DeepReadonly<V>> implements Disposable, AsyncDisposable {
  readonly #table: Table<K, V>;
  readonly #loads: Loads<K, V>;
  /** Whether each call must first look for expired values, or find that the cache is disposed. */
  #needsCheck: boolean;
  /** From the call that disposed the cache. It never rejects, so that errors are reported once. */
  #teardown: Promise<unknown> | undefined;

  /** @throws TypeError or RangeError, naming the option that is wrong. */
  constructor(options: CellCacheOptions<K, V>) {
    const settings = settingsFrom(options);
    this.#table = new Table(settings);
    this.#loads = new Loads(this.#table, settings.load);
    this.#needsCheck = settings.ttl !== undefined;
    subjects.set(this, this.#table.name);
    makeComparable(this);
  }

  get [Symbol.toStringTag](): string {
    return "CellCache";
  }

  /** The name given in the options. */
  get label(): string | undefined {
    return this.#table.name.label;
  }

  /** The number of stored values. A load under way is not one. */
  get size(): number {
    return this.#entries("size").size;
  }

  /** Whether a value is stored under `key`. This does not count as a use. */
  has(key: K): boolean {
    return this.#entries("has").has(key);
  }

  /**
   * Reads a value without borrowing it, so nothing stops its eviction or a later write.
   * @throws BorrowError under a writer.
   */
  get(key: K): View | undefined {
    const entry = this.#entries("get").get(key);
    if (entry === undefined) return undefined;
    if (entry.usage && entry.usage.counter.count < 0) throw entry.usage.counter.conflict(false);
    this.#table.promote(entry);
    return viewOf(entry.value);
  }

  /** Stores `value`. Those who hold the old value, or wait for it, finish with that one. */
  set(key: K, value: V): this {
    if (this.#needsCheck) this.#check("set");
    this.#table.disposals.check(value);
    this.#loads.overtake(key);
    this.#table.put(key, value);
    this.#table.disposals.flush();
    return this;
  }

  /** Removes the value under `key`, and says whether there was one. A load of it is not stored. */
  delete(key: K): boolean {
    this.#check("delete");
    this.#loads.overtake(key);
    const entry = this.#table.entries.get(key);
    if (entry) this.#table.remove(entry);
    this.#table.disposals.flush();
    return entry !== undefined;
  }

  /** Removes every value. No load under way is stored. */
  clear(): void {
    this.#check("clear");
    this.#loads.overtakeAll();
    this.#table.clear();
    this.#table.disposals.flush();
  }

  /** The keys as they are now, the next to be evicted first. The iterator holds nothing. */
  keys(): IterableIterator<K> {
    this.#entries("keys");
    const keys = this.#table.toArray().map(({ key }) => key);
    return keys.values();
  }

  /**
   * Takes a shared borrow of a stored value, or gives `undefined` if there is none.
   * @throws BorrowError under a writer, or while others wait for the value.
   */
  borrow(key: K): Ref<View> | undefined {
    return typed(this.#guard("borrow", key, false));
  }

  /**
   * Takes the exclusive borrow of a stored value, or gives `undefined` if there is none.
   * @throws BorrowError under any other borrow; `tryMutate` does not.
   */
  borrowMut(key: K): RefMut<V> | undefined {
    return typed(this.#guard("borrowMut", key, true));
  }

  /** Runs `fn` as the writer and returns `true`; if the value is missing or borrowed, `false`. */
  tryMutate(key: K, fn: (value: V) => unknown): boolean {
    checkSyncCallback("tryMutate", fn);
    const entry = this.#toBorrow("tryMutate", key);
    return entry !== undefined && this.#table.use(entry).counter.tryRun(fn);
  }

  /**
   * Loads the value if it is missing, and waits for a shared borrow of it.
   * @throws what `load` threw, `CACHE_MISS`, `TIMEOUT` or the signal's reason, as a rejection.
   */
  borrowAsync(key: K, wait?: Wait): Promise<Ref<View>> {
    return typedAsync(this.#request("borrowAsync", key, false, wait));
  }

  /**
   * Loads the value if it is missing, and waits for the exclusive borrow of it.
   * @throws what `load` threw, `CACHE_MISS`, `TIMEOUT` or the signal's reason, as a rejection.
   */
  borrowMutAsync(key: K, wait?: Wait): Promise<RefMut<V>> {
    return typedAsync(this.#request("borrowMutAsync", key, true, wait));
  }

  /** Like `borrowAsync`, but holds the borrow until `fn` has settled. */
  async withAsync<R>(key: K, fn: (value: View) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return await asyncScope("withAsync", (call) => this.#request(call, key, false, wait), fn);
  }

  /** Like `borrowMutAsync`, but holds the borrow until `fn` has settled. */
  async withMutAsync<R>(key: K, fn: (value: V) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return await asyncScope("withMutAsync", (call) => this.#request(call, key, true, wait), fn);
  }

  /**
   * Refuses further use, and disposes each value now or after its last borrow.
   * @throws TypeError, disposing nothing, if a value has only `Symbol.asyncDispose`.
   */
  dispose(): void {
    if (this.#teardown) return;
    const table = this.#table;
    const values = [...table.toArray().map(({ value }) => value), ...table.gone.keys()];
    if (!table.disposals.isCustom) checkSync("dispose", values, "`await using` or disposeAsync()");
    void this.#close();
  }

  /** Like `dispose`, but settles once every borrow has ended and every disposer has finished. */
  disposeAsync(): Promise<void> {
    const { name } = this.#table;
    return traced(this.#tearDown(), "exclusive", name, name);
  }

  [disposeKey](): void {
    this.dispose();
  }

  [asyncDisposeKey](): Promise<void> {
    return this.disposeAsync();
  }

  /** Shows how many values are stored. Never throws and takes no borrow. */
  toString(): string {
    return print(this, this.#preview(this.#table.entries.size));
  }

  /** @internal */
  [comparedKey](): Record<string, unknown> {
    const values = new Map(this.#table.toArray().map(({ key, value }) => [key, value]));
    return { label: this.label, closed: this.#teardown !== undefined, values };
  }

  /** @internal */
  [inspectKey](): unknown {
    const show = ({ key, value, usage }: Entry<K, V>): [K, unknown] => [
      key,
      usage?.counter.state === "exclusive" ? "<borrowed>" : value,
    ];
    return inspect(this, this.#preview(new Map(this.#table.toArray().map(show))));
  }

  #preview(value: unknown): Preview {
    return this.#teardown ? { absent: "consumed" } : { value };
  }

  async #tearDown(): Promise<void> {
    if (this.#teardown) return void (await this.#teardown);
    const teardown = this.#table.disposals.finish(() => this.#close());
    this.#teardown = teardown.catch(() => {});
    return teardown;
  }

  #close(): Promise<void> {
    this.#needsCheck = true;
    this.#loads.overtakeAll();
    const allIdle = this.#table.close();
    this.#teardown = allIdle;
    this.#table.disposals.flush();
    return allIdle;
  }

  /** To its own disposers, a disposed cache is an empty one that keeps nothing. */
  #check(call: string): void {
    if (this.#teardown && !this.#table.disposals.busy) throw this.#table.name.disposed(call);
    this.#table.expire();
  }

  /** The entries that have not expired. */
  #entries(call: string): Map<K, Entry<K, V>> {
    if (this.#needsCheck) {
      this.#check(call);
      this.#table.disposals.flush();
    }
    return this.#table.entries;
  }

  #toBorrow(call: string, key: K): Entry<K, V> | undefined {
    const entry = this.#entries(call).get(key);
    if (this.#teardown) throw this.#table.name.disposed(call);
    return entry;
  }

  #guard(call: string, key: K, exclusive: boolean): Guard | undefined {
    const entry = this.#toBorrow(call, key);
    if (!entry) return undefined;
    const { counter } = this.#table.use(entry);
    return guardOn(counter, counter.acquire(exclusive), exclusive);
  }

  #request(call: string, key: K, exclusive: boolean, wait: Wait | undefined): Promise<Guard> {
    try {
      if (wait !== undefined) checkWait(call, wait);
      const entry = this.#toBorrow(call, key);
      if (!entry) return this.#loads.request(key, exclusive, wait);
      return Promise.resolve(this.#table.use(entry).request(exclusive, wait));
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
