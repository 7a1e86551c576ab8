// Taken as diagnostics load, which is before a test runner fakes them.
const { setTimeout, clearTimeout } = globalThis;

export const now: () => number = performance.now.bind(performance);

/** A longer delay overflows `setTimeout`, which then fires at once. It is 24 days. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls `fn` after `delay` real milliseconds. Returns the way to call it off. */
export function afterRealTime(delay: number, fn: () => void): () => void {
  // Jest, Vitest and Sinon mark their fakes so. If those came first, no report is better than a false one.
  if (delay > LONGEST_DELAY || "clock" in setTimeout) return () => {};
  // node:test leaves no mark, but it does not fake `performance.now`, so its timers are seen to be early.
  const start = now();
  const timer = setTimeout(() => now() - start >= delay / 2 - 1 && fn(), delay);
  return () => clearTimeout(timer);
}
