import { CellCache } from "cellguard";
import { LruCache } from "../examples/lru-cache.js";
import type { Pair, Row, Work } from "./row.js";

const CAPACITY = 1000;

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

const lruCache = async (): Promise<typeof import("lru-cache").LRUCache> =>
  (await import("lru-cache")).LRUCache;

const KEYS = Array.from({ length: CAPACITY }, (_, n) => `key ${n}`);

async function asyncHits(): Promise<Pair> {
  const load = async (key: string): Promise<number> => key.length;
  const ours = new CellCache({ max: CAPACITY, load });
  const theirs = new (await lruCache())<string, number>({ max: CAPACITY, fetchMethod: load });
  return [
    async () => {
      let sum = 0;
      for (const key of KEYS) {
        const guard = await ours.borrowAsync(key);
        sum += guard.value;
        guard.dispose();
      }
      return sum;
    },
    async () => {
      let sum = 0;
      for (const key of KEYS) sum += (await theirs.fetch(key)) as number;
      return sum;
    },
  ];
}

/** Stores, borrows and evicts, beside `inUse` values that stay borrowed. */
function churning(inUse: number): Work {
  const cache = new CellCache<number, number>({ max: inUse + 100 });
  for (let key = 1; key <= inUse; key++) cache.set(-key, key).borrow(-key);
  return () => {
    let sum = 0;
    for (let key = 0; key < 100_000; key++)
      sum += cache.set(key, key).borrow(key)?.intoInner() ?? 0;
    return sum;
  };
}

export const CACHE_ROWS: Row[] = [
  {
    name: "CellCache, get and set",
    against: "lru-cache",
    target: 1.15,
    async prepare() {
      const LRUCache = await lruCache();
      return [
        lookups(() => new CellCache<string, number>({ max: CAPACITY })),
        lookups(() => new LRUCache<string, number>({ max: CAPACITY })),
      ];
    },
  },
  {
    name: "CellCache, a borrowAsync hit",
    operations: CAPACITY,
    against: "lru-cache's fetch",
    target: 1,
    prepare: asyncHits,
  },
  {
    name: "CellCache, 100,000 in use",
    against: "100 in use",
    target: 2,
    prepare: () => [churning(100_000), churning(100)],
  },
  {
    name: "LRU example",
    against: "the same with no cell",
    target: 1.15,
    prepare: () => [lookups(() => new LruCache(CAPACITY)), lookups(() => new BareCache())],
  },
];
