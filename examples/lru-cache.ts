import { MuCell } from "cellguard";

/** A least-recently-used cache that is safe to use while it is being iterated. Copy it freely. */
export class LruCache<K, V> {
  /** Oldest first. */
  readonly #entries = new MuCell<Map<K, V>, ReadonlyMap<K, V>>(new Map(), { label: "lru" });
  readonly #capacity: number;

  constructor(capacity: number) {
    if (!(capacity >= 1)) throw new RangeError("Expected a capacity of 1 or more.");
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#entries.peek().size;
  }

  /** A hit makes its key the newest. That is only a hint, so during an iteration it is skipped. */
  get(key: K): V | undefined {
    const value = this.#entries.peek().get(key);
    if (value !== undefined) {
      this.#entries.tryMutate((entries) => {
        entries.delete(key);
        entries.set(key, value);
      });
    }
    return value;
  }

  /** Must not be skipped, or an old value would stay. During an iteration it waits for the end. */
  set(key: K, value: V): void {
    this.#entries.mutateLater((entries) => {
      entries.delete(key);
      entries.set(key, value);
      if (entries.size <= this.#capacity) return;
      const oldest = entries.keys().next();
      if (!oldest.done) entries.delete(oldest.value);
    });
  }

  /** Must not be skipped either. Returns `false` if it waits for an iteration to end. */
  invalidate(key: K): boolean {
    return this.#entries.mutateLater((entries) => entries.delete(key));
  }

  /** Done at once or not at all: during an iteration it throws a `BorrowError`. */
  clear(): void {
    this.#entries.withMut((entries) => entries.clear());
  }

  *keys(): Generator<K, void> {
    using entries = this.#entries.borrow();
    yield* entries.value.keys();
  }
}
