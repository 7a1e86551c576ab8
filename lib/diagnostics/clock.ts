// These are saved when diagnostics load, which is usually before a test runner replaces them with fakes.
const { setTimeout, clearTimeout } = globalThis;

export const now: () => number = performance.now.bind(performance);

/** A longer delay overflows `setTimeout`, which then fires at once. It is 24 days. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls `fn` after `delay` real milliseconds. Returns a function that cancels the call. */
export function afterRealTime(delay: number, fn: () => void): () => void {
  // The fake timers of Jest, Vitest and Sinon have a `clock` property. If the saved timer is one of those,
  // it cannot measure real time, and no report is better than a false one.
  if (delay > LONGEST_DELAY || "clock" in setTimeout) return () => {};
  // The fakes of node:test have no such property. But it leaves `performance.now` alone, so a timer that
  // it fires far too early can be recognised and ignored.
  const start = now();
  const timer = setTimeout(() => now() - start >= delay / 2 - 1 && fn(), delay);
  return () => clearTimeout(timer);
}
