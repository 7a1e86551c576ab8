import { LruCache } from "../examples/lru-cache.js";
import type { Row, Work } from "./row.js";

const CAPACITY = 1000;
const against = "the same cache with no cell";

interface Cache {
  get(key: string): number | undefined;
  set(key: string, value: number): unknown;
}

class BareCache implements Cache {
  readonly #entries = new Map<string, number>();

  get(key: string): number | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined) {
      this.#entries.delete(key);
      this.#entries.set(key, value);
    }
    return value;
  }

  set(key: string, value: number): void {
    this.#entries.delete(key);
    this.#entries.set(key, value);
    if (this.#entries.size <= CAPACITY) return;
    const oldest = this.#entries.keys().next();
    if (!oldest.done) this.#entries.delete(oldest.value);
  }
}

/** Close to Zipf's law over 10,000 keys: the nth is asked for about 1/n as often as the first. */
function skewedKeys(): string[] {
  const names = Array.from({ length: 10_000 }, (_, rank) => `key ${rank}`);
  let seed = 1;
  return Array.from({ length: 20_000 }, () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return names[Math.floor(names.length ** (seed / 2_147_483_647))] as string;
  });
}

/** A new cache for each batch: a Map that has reached the old generation rehashes at erratic cost. */
function lookups(make: () => Cache): Work {
  const keys = skewedKeys();
  return () => {
    const cache = make();
    let hits = 0;
    for (const key of keys) {
      if (cache.get(key) === undefined) cache.set(key, key.length);
      else hits++;
    }
    return hits;
  };
}

export const CACHE_ROWS: Row[] = [
  {
    name: "LRU example",
    against,
    target: 1.15,
    prepare: () => [lookups(() => new LruCache(CAPACITY)), lookups(() => new BareCache())],
  },
  {
    name: "peer: lru-cache",
    against,
    async prepare() {
      const { LRUCache } = await import("lru-cache");
      return [
        lookups(() => new LRUCache<string, number>({ max: CAPACITY })),
        lookups(() => new BareCache()),
      ];
    },
  },
];
