/** Calls off a timer. After the timer has fired, it does nothing. */
export type Stop = () => void;

/** A longer delay overflows `setTimeout`, which then fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

type Timer = ReturnType<typeof setTimeout>;

/** Calls `fn` after `delay` milliseconds, however many. `started` is given each timer that is set. */
export function after(delay: number, fn: () => void, started?: (timer: Timer) => void): Stop {
  let timer: Timer;
  const start = (left: number): void => {
    const next = left > LONGEST_DELAY ? () => start(left - LONGEST_DELAY) : fn;
    timer = setTimeout(next, Math.min(left, LONGEST_DELAY));
    started?.(timer);
  };
  start(delay);
  return () => clearTimeout(timer);
}

/** Like `after`, but the process may exit before `fn` is called. */
export const inBackgroundAfter = (delay: number, fn: () => void): Stop => after(delay, fn, unref);

/** A timer is an object in Node and Bun, and may be a number in Deno. In a browser there is nothing to do. */
function unref(timer: unknown): void {
  type Runtime = { Deno?: { unrefTimer(id: number): void } };
  if (typeof timer === "number") (globalThis as Runtime).Deno?.unrefTimer(timer);
  else (timer as { unref?(): void }).unref?.();
}
