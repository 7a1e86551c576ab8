import { type Entry, sameKey } from "./entry.js";
import { MultiMap } from "./multi-map.js";

/** The values that are out of the cache and cannot close yet: retired, replaced and late ones. */
export class Outgoing<K, V> {
  readonly byKey: MultiMap<K, Entry<K, V>> = new MultiMap();
  readonly byValue: MultiMap<V, Entry<K, V>> = new MultiMap();

  get size(): number {
    return this.byKey.size;
  }

  add(entry: Entry<K, V>): void {
    this.byKey.add(entry.key, entry);
    this.byValue.add(entry.value, entry);
  }

  delete(entry: Entry<K, V>): void {
    this.byKey.delete(entry.key, entry);
    this.byValue.delete(entry.value, entry);
  }

  /** Those that have both this key and this value. */
  *matching(key: K, value: V): Generator<Entry<K, V>> {
    const [ofKey, ofValue] = [this.byKey.get(key), this.byValue.get(value)];
    // One key may have very many values, and one value very many keys.
    for (const entry of ofKey.size < ofValue.size ? ofKey : ofValue) {
      if (sameKey(entry.key, key) && Object.is(entry.value, value)) yield entry;
    }
  }
}
