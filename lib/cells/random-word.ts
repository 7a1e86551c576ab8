/** Asking the platform for random numbers takes as long as making an AtomicCell, so ask for many. */
const BATCH = 128;

let unused: number[] = [];

/** A random 32-bit integer. */
export function randomWord(): number {
  if (unused.length === 0) unused = [...randomBatch()];
  return unused.pop() as number;
}

function randomBatch(): Int32Array {
  const words = new Int32Array(BATCH);
  // Tests often fix `Math.random`, so it serves only where there is nothing better.
  if (typeof crypto === "undefined") return words.map(() => Math.random() * 2 ** 32);
  return crypto.getRandomValues(words);
}
