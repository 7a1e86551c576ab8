import { patched, settle } from "./checks.js";

/** Time that passes only when a test says so. */
class Clock {
  now = 0;
  /** Those that have neither fired nor been cleared. */
  timers = new Set();

  setTimeout = (fn, delay = 0) => {
    const timer = { fn, due: this.now + delay, keepsAlive: true };
    timer.unref = () => Object.assign(timer, { keepsAlive: false });
    this.timers.add(timer);
    return timer;
  };

  /** Fires each timer that falls due, in order, and lets promises settle around each. */
  async advance(ms) {
    const end = this.now + ms;
    for (;;) {
      await settle();
      const [next] = [...this.timers].sort((a, b) => a.due - b.due);
      if (!next || next.due > end) break;
      this.timers.delete(next);
      this.now = Math.max(this.now, next.due);
      next.fn();
    }
    this.now = end;
  }

  /** For each timer, whether it keeps the process alive. */
  get alive() {
    return [...this.timers].map(({ keepsAlive }) => keepsAlive);
  }
}

/** Runs `fn` with a clock in place of the timers and `performance.now`. */
export function withClock(fn) {
  const clock = new Clock();
  const fakes = [
    [performance, "now", () => clock.now],
    [globalThis, "setTimeout", clock.setTimeout],
    [globalThis, "clearTimeout", (timer) => clock.timers.delete(timer)],
  ];
  return fakes.reduce(
    (inner, [host, key, fake]) =>
      () =>
        patched(host, key, fake, inner),
    () => fn(clock),
  )();
}

/** `test`, for specs that each get a clock. */
export const clocked = (test) => (name, fn) => test(name, () => withClock(fn));
