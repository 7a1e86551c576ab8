const NONE: ReadonlySet<never> = new Set();

/** Any number of items under each key, oldest first. It keeps nothing for a key with none. */
export class MultiMap<Key, Item> {
  /** How many items there are, under all keys. */
  size = 0;
  /** Made by the first `add`. A cache has many of these, and most stay empty. */
  #sets: Map<Key, Set<Item>> | undefined;

  get(key: Key): ReadonlySet<Item> {
    return this.#sets?.get(key) ?? NONE;
  }

  /** `item` must not be there yet. */
  add(key: Key, item: Item): void {
    this.#sets ??= new Map();
    this.#sets.set(key, (this.#sets.get(key) ?? new Set<Item>()).add(item));
    this.size++;
  }

  delete(key: Key, item: Item): void {
    const set = this.#sets?.get(key);
    if (!set?.delete(item)) return;
    this.size--;
    if (set.size === 0) this.#sets?.delete(key);
  }

  *values(): Generator<Item> {
    for (const set of this.#sets?.values() ?? []) yield* set;
  }
}

export function first<Item>(items: Iterable<Item>): Item | undefined {
  const [item] = items;
  return item;
}

export function find<Item>(items: Iterable<Item>, test: (item: Item) => unknown): Item | undefined {
  for (const item of items) if (test(item)) return item;
  return undefined;
}
