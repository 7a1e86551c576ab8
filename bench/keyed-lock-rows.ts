import AsyncLock from "async-lock";
import { KeyedLock } from "cellguard";
import { CELLS, many, type Pair, type Row, type Work } from "./row.js";

type Exclusively = (key: string, fn: () => Promise<number>) => Promise<number>;

const one = async (): Promise<number> => 1;

/** The same work on a KeyedLock and on async-lock. */
function onBoth(workFor: (exclusively: Exclusively) => Work): Pair {
  const [ours, theirs] = [new KeyedLock(), new AsyncLock()];
  return [
    workFor((key, fn) => ours.withMutAsync(key, fn)),
    workFor((key, fn) => theirs.acquire(key, fn)),
  ];
}

export const KEYED_LOCK_ROWS: Row[] = [
  {
    name: "KeyedLock, a free key",
    operations: CELLS,
    against: "async-lock",
    target: 1,
    prepare() {
      const keys = many(({ x }) => `user ${x}`);
      return onBoth((exclusively) => async () => {
        let sum = 0;
        for (const key of keys) sum += await exclusively(key, one);
        return sum;
      });
    },
  },
  {
    name: "KeyedLock, 64 tasks for each key",
    operations: CELLS,
    against: "async-lock",
    target: 1,
    prepare() {
      const keys = many(({ x }) => `user ${x % (CELLS / 64)}`);
      return onBoth((exclusively) => async () => {
        const results = await Promise.all(keys.map((key) => exclusively(key, one)));
        return results.length;
      });
    },
  },
];
