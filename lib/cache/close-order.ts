import type { Disposals } from "./disposals.js";
import type { Entry } from "./entry.js";
import { first, MultiMap } from "./multi-map.js";
import type { Outgoing } from "./outgoing.js";

/**
 * Under `onePerKey`, only `set` and assignment can give a key a second value. Its values then close
 * one at a time, and the last to be stored closes last, so that an old save never overwrites a new one.
 */
export class CloseOrder<K, V> {
  readonly #loading: MultiMap<K, Entry<K, V>>;
  readonly #outgoing: Outgoing<K, V>;
  readonly #disposals: Disposals<K, V>;
  /** The outgoing entries that were stored, in the order in which they left. */
  readonly #onceStored = new MultiMap<K, Entry<K, V>>();
  /** The other entries that are ready: replaced values, and results of loads. They go first. */
  readonly #others = new MultiMap<K, Entry<K, V>>();

  constructor(
    loading: MultiMap<K, Entry<K, V>>,
    outgoing: Outgoing<K, V>,
    disposals: Disposals<K, V>,
  ) {
    this.#loading = loading;
    this.#outgoing = outgoing;
    this.#disposals = disposals;
  }

  leftStore(entry: Entry<K, V>): void {
    this.#onceStored.add(entry.key, entry);
  }

  /** `entry` is no longer in use, and waits only for its turn to close. */
  ready(entry: Entry<K, V>): void {
    if (!this.#onceStored.get(entry.key).has(entry)) this.#others.add(entry.key, entry);
  }

  /** `entry` has had its turn, or is stored again. */
  forget(entry: Entry<K, V>): void {
    this.#onceStored.delete(entry.key, entry);
    this.#others.delete(entry.key, entry);
  }

  /** The entry of `key` that is ready and may close now, if there is one. */
  next(key: K): Entry<K, V> | undefined {
    if (first(this.#disposals.of(key))) return undefined;
    const other = first(this.#others.get(key));
    if (other) return other;
    const line = this.#onceStored.get(key);
    // An abandoned load is not waited for. It may never end, and no one will write to its result.
    const isLoading = first(this.#loading.get(key))?.state.name === "loading";
    if (isLoading || this.#outgoing.byKey.get(key).size > line.size) return undefined;
    const oldest = first(line);
    return oldest?.state.name === "ready to close" ? oldest : undefined;
  }
}
