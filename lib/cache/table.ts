import { Counter } from "../borrow/counter.js";
import { isObject } from "../borrow/describe.js";
import { List } from "../waiting/list.js";
import { Disposals } from "./disposals.js";
import { Entry, type Keeper, Usage } from "./entry.js";
import { Expiry } from "./expiry.js";
import { CacheName, EntryName } from "./names.js";
import type { CellCacheOptions } from "./options.js";

/** The entries of a cache, and every move between the states that `entry.ts` lists. */
export class Table<K, V> implements Keeper<K, V> {
  readonly name: CacheName;
  readonly disposals: Disposals<K, V>;
  readonly entries = new Map<K, Entry<K, V>>();
  /** The entries that are gone, by value, in case one is stored again while it is still in use. */
  readonly gone = new Map<V, Entry<K, V>>();
  readonly #idle = new List<Entry<K, V>>();
  readonly #busy = new List<Entry<K, V>>();
  readonly #expiry: Expiry<Entry<K, V>> | undefined;
  #max: number;
  /** How many entries are in any state but idle. */
  #usages = 0;
  #onAllIdle: (() => void) | undefined;

  constructor(settings: CellCacheOptions<K, V>) {
    this.name = new CacheName(settings.label);
    this.disposals = new Disposals(settings);
    this.#expiry = settings.ttl === undefined ? undefined : new Expiry(settings.ttl);
    this.#max = settings.max;
  }

  /** Next to be evicted first. */
  toArray(): Entry<K, V>[] {
    return [...this.#idle.toArray(), ...this.#busy.toArray()];
  }

  expire(): void {
    for (let entry = this.#expiry?.overdue(); entry; entry = this.#expiry?.overdue()) {
      this.remove(entry);
    }
  }

  /** An entry in use becomes the newest when that use ends. */
  promote(entry: Entry<K, V>): void {
    if (entry === this.#idle.newest || entry.usage?.state === "in use") return;
    this.#idle.remove(entry);
    this.#idle.push(entry);
  }

  put(key: K, value: V): void {
    const old = this.entries.get(key);
    if (old && this.#holds(old, key, value)) {
      this.promote(old);
      this.#expiry?.restart(old);
      return;
    }
    if (old) this.remove(old);
    const gone = this.gone.size > 0 ? this.gone.get(value) : undefined;
    if (gone?.usage && this.#holds(gone, key, value)) {
      this.gone.delete(value);
      gone.usage.rekey(key);
      this.admit(gone.usage);
      return;
    }
    const entry = new Entry(key, value);
    if (Counter.prototype.tracer) entry.usage = this.#newUsage(entry);
    this.disposals.keep(value);
    this.#insert(entry, this.#idle);
  }

  remove(entry: Entry<K, V>): void {
    this.entries.delete(entry.key);
    this.#expiry?.forget(entry);
    if (entry.usage?.state === "in use") {
      this.#busy.remove(entry);
      entry.usage.state = "gone";
      this.gone.set(entry.value, entry);
    } else {
      this.#idle.remove(entry);
      this.disposals.drop(entry.value, entry.key);
    }
  }

  clear(): void {
    for (const entry of this.toArray()) this.remove(entry);
  }

  /** Keeps nothing from now on. Resolves once nothing is in use. */
  close(): Promise<void> {
    this.#max = 0;
    this.clear();
    return new Promise((resolve) => {
      if (this.#usages === 0) resolve();
      else this.#onAllIdle = resolve;
    });
  }

  /** Marks `entry` as in use. The caller borrows it or queues for it at once. */
  use(entry: Entry<K, V>): Usage<K, V> {
    entry.usage ??= this.#newUsage(entry);
    const { usage } = entry;
    if (usage.state === "idle") {
      usage.state = "in use";
      this.#usages++;
      this.#idle.remove(entry);
      this.#busy.push(entry);
    }
    return usage;
  }

  /** The usage of an entry that is about to be loaded. It ends with `end` or with `cancel`. */
  reserve(key: K): Usage<K, V> {
    const entry = new Entry(key, undefined as V);
    entry.usage = this.#newUsage(entry);
    entry.usage.state = "gone";
    this.#usages++;
    return entry.usage;
  }

  /** Stores an entry that is in use, under a key that has none. */
  admit(usage: Usage<K, V>): void {
    this.expire();
    usage.state = "in use";
    this.#insert(usage.entry, this.#busy);
  }

  assign(usage: Usage<K, V>, next: V): void {
    const { entry } = usage;
    this.disposals.check(next);
    this.expire();
    if (usage.state === "in use") this.#expiry?.restart(entry);
    if (Object.is(next, entry.value)) return;
    usage.replaced ??= new Set();
    if (!usage.replaced.delete(next)) this.disposals.keep(next);
    usage.replaced.add(entry.value);
    if (this.#forgetGone(entry)) this.gone.set(next, entry);
    entry.value = next;
  }

  end(usage: Usage<K, V>): void {
    this.expire();
    const { entry, state, replaced } = usage;
    usage.state = "idle";
    usage.replaced = undefined;
    if (!usage.counter.tracer) entry.usage = undefined;
    if (replaced) for (const value of replaced) this.disposals.drop(value, entry.key);
    if (state === "gone") {
      this.#forgetGone(entry);
      this.disposals.drop(entry.value, entry.key);
    } else {
      this.#busy.remove(entry);
      this.#idle.push(entry);
      if (this.entries.size > this.#max) this.remove(entry);
    }
    this.cancel();
    this.disposals.flush();
  }

  /** Counts one usage less. */
  cancel(): void {
    if (--this.#usages === 0) this.#onAllIdle?.();
  }

  #insert(entry: Entry<K, V>, list: List<Entry<K, V>>): void {
    this.entries.set(entry.key, entry);
    this.#expiry?.restart(entry);
    list.push(entry);
    for (
      let oldest = this.#idle.oldest;
      oldest && this.entries.size > this.#max;
      oldest = this.#idle.oldest
    ) {
      // Else a `set` would be lost whenever `max` values are in use.
      if (oldest === entry && this.#max > 0) break;
      this.remove(oldest);
    }
  }

  /**
   * Whether storing `value` under `key` only stores `entry` again. An equal primitive is a new
   * value, out of a writer's reach, unless it names something to dispose, as a file descriptor does.
   */
  #holds(entry: Entry<K, V>, key: K, value: V): boolean {
    if (!Object.is(entry.value, value)) return false;
    return isObject(value) || (this.disposals.isCustom && [entry.key].includes(key));
  }

  #forgetGone(entry: Entry<K, V>): boolean {
    return this.gone.get(entry.value) === entry && this.gone.delete(entry.value);
  }

  #newUsage(entry: Entry<K, V>): Usage<K, V> {
    return new Usage(entry, new EntryName(this.name, entry.key), this);
  }
}
