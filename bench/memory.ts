// Measures the heap. Needs `--expose-gc`.
import { CellCache, RefCell, SelfRefCollection } from "cellguard";
import { LRUCache } from "lru-cache";
import { fill } from "./collection-rows.js";

const MILLION = 1_000_000;

function heap(): number {
  globalThis.gc?.();
  globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

function bytesPerCell(): number {
  const cells: unknown[] = new Array(MILLION).fill(null);
  const before = heap();
  for (const at of cells.keys()) cells[at] = new RefCell(0);
  return (heap() - before) / cells.length;
}

function bytesPerEntry(
  make: () => { set(key: number, value: number): unknown; size: number },
): number {
  const before = heap();
  const cache = make();
  for (let key = 0; key < MILLION; key++) cache.set(key, key);
  return (heap() - before) / cache.size;
}

const entryRatio = (): number =>
  bytesPerEntry(() => new CellCache({ max: MILLION })) /
  bytesPerEntry(() => new LRUCache({ max: MILLION }));

/** The heap after 5,000,000 pushes and closes at a steady 100,000 nodes, over that after 500,000. */
function growth(): number {
  const collection = new SelfRefCollection<number>();
  const indices = fill(collection, MILLION / 10).flat();
  const churn = (rounds: number): number => {
    for (let round = 0; round < rounds; round++) {
      collection.mutate((nodes) => {
        for (const [at, index] of indices.entries())
          indices[at] = nodes.push(nodes.node(index).close()).index;
      });
    }
    return heap();
  };
  const early = churn(5);
  return churn(45) / early;
}

console.log(
  JSON.stringify({ growth: growth(), bytesPerCell: bytesPerCell(), entryRatio: entryRatio() }),
);
