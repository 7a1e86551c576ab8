import type { Entry } from "./entry.js";

/** What `CellCache.stats()` gives. The first five figures only grow, and the others are of this moment. */
export interface CellCacheStats {
  /** Calls of `get`, of a borrowing method or of `tryMutate` that found a stored value. */
  hits: number;
  /** Such calls that found none, also if they then shared another call's load. */
  misses: number;
  /** Calls of `load`, refreshes included. */
  loads: number;
  /** Loads that failed or reached `loadTimeout`. An abandoned load does not count. */
  loadFailures: number;
  /** Values that were removed to keep to `max`, `maxOpen` or `maxWeight`. */
  evictions: number;
  /** The total weight of the stored values. It is 0 if the cache has no `weigh`. */
  weight: number;
  /** Values that are borrowed or waited for, also those that have left the cache. */
  inUse: number;
  /** Loads that are running, also abandoned ones. */
  loading: number;
  /** Values whose disposer is running, or is waiting for its turn. */
  closing: number;
  /** Async calls that are waiting for their borrow. */
  waiting: number;
}

/** The figures that only grow. */
export class Counts {
  hits = 0;
  misses = 0;
  loads = 0;
  loadFailures = 0;
  evictions = 0;
}

/** The figures of a cache, given all of its entries that are not idle. */
export function statsOf<K, V>(
  counts: Counts,
  weight: number,
  entries: Entry<K, V>[],
): CellCacheStats {
  const stats = { ...counts, weight, inUse: 0, loading: 0, closing: 0, waiting: 0 };
  for (const { state } of entries) {
    const { name } = state;
    if (name === "in use" || name === "draining" || name === "retired") stats.inUse++;
    if (name === "loading" || name === "abandoned") stats.loading++;
    if (name === "closing" || name === "ready to close") stats.closing++;
    // A replaced value has the usage of its writer's entry, which is counted there.
    if (name !== "replaced") stats.waiting += state.usage?.waiting ?? 0;
    if (name === "draining") stats.waiting += state.heldBack.waiting;
  }
  return stats;
}
