// A bounded queue of numbers between threads, on an AtomicCell and by hand.
import type { AtomicCell } from "cellguard";

export const CAPACITY = 16;

export interface SharedQueue {
  put(item: number): void;
  take(): number;
}

// Both keep a ring of items, after two words that say where it starts and how long it is.
const START = 0;
const LENGTH = 1;
const ITEMS = 2;
export const RING_WORDS = ITEMS + CAPACITY;

type Ring = Readonly<Int32Array>;
const hasRoom = (ring: Ring): boolean => (ring[LENGTH] as number) < CAPACITY;
const hasItem = (ring: Ring): boolean => (ring[LENGTH] as number) > 0;

function push(ring: Int32Array, item: number): void {
  const length = (ring[LENGTH] as number)++;
  ring[ITEMS + (((ring[START] as number) + length) % CAPACITY)] = item;
}

function shift(ring: Int32Array): number {
  const start = ring[START] as number;
  ring[START] = (start + 1) % CAPACITY;
  (ring[LENGTH] as number)--;
  return ring[ITEMS + start] as number;
}

export const queueOnCell = (cell: AtomicCell<Int32Array>): SharedQueue => ({
  put: (item) => cell.withMutBlocking((ring) => push(ring, item), { until: hasRoom }),
  take: () => cell.withMutBlocking(shift, { until: hasItem }),
});

const MUTEX = RING_WORDS;
const CHANGES = RING_WORDS + 1;
export const HAND_WORDS = RING_WORDS + 2;

const [FREE, HELD, CONTENDED] = [0, 1, 2];

/** A mutex and a condition variable. Like the cell, it serves any number of producers and consumers. */
export function queueByHand(words: Int32Array): SharedQueue {
  function lock(): void {
    if (Atomics.compareExchange(words, MUTEX, FREE, HELD) === FREE) return;
    while (Atomics.exchange(words, MUTEX, CONTENDED) !== FREE)
      Atomics.wait(words, MUTEX, CONTENDED);
  }
  function unlock(): void {
    if (Atomics.exchange(words, MUTEX, FREE) === CONTENDED) Atomics.notify(words, MUTEX, 1);
  }
  function when<R>(isReady: (ring: Ring) => boolean, change: (ring: Int32Array) => R): R {
    for (lock(); !isReady(words); lock()) {
      const seen = Atomics.load(words, CHANGES);
      unlock();
      Atomics.wait(words, CHANGES, seen);
    }
    const result = change(words);
    Atomics.add(words, CHANGES, 1);
    unlock();
    Atomics.notify(words, CHANGES);
    return result;
  }
  return {
    put: (item) => when(hasRoom, (ring) => push(ring, item)),
    take: () => when(hasItem, shift),
  };
}
