/** The date and the steady clock drift apart by themselves, but never by this much at once. */
const LEAST_SLEEP = 1000;
/** So that rounding cannot make a jump of 10 ms come to 9.999. */
const EPSILON = 1e-6;

const realDateNow = Date.now;

/**
 * The time by which values expire, in milliseconds. It is `performance.now()`, with two changes.
 * It never runs back, as that does when a test installs fake timers. And it jumps forward with the
 * date, which goes on while the machine sleeps and is all that node:test's mock timers move.
 */
export class Clock {
  #offset = 0;
  #steady = 0;
  #date = 0;
  #readDate: (() => number) | undefined;
  #leastJump = 0;
  /** How far the date is behind the steady clock, as far as its rounding to milliseconds can explain. */
  #lag = 1;

  now(): number {
    const steady = performance.now();
    const step = steady - this.#steady;
    // The real date can have jumped only if the machine slept, and waking takes over a millisecond.
    const mayHaveJumped =
      step < 0 || step >= 1 || Date.now !== realDateNow || this.#leastJump === 0;
    if (mayHaveJumped) this.#compareWithDate(steady, step);
    return steady + this.#offset;
  }

  #compareWithDate(steady: number, step: number): void {
    const date = Date.now();
    if (step < 0) this.#offset += Math.ceil(-step);
    if (Date.now === this.#readDate) {
      const jump = this.#withoutRounding(date - this.#date - Math.max(step, 0));
      if (jump > this.#leastJump) this.#offset += jump + EPSILON;
    } else {
      // A fake date has been installed or removed, and its readings say nothing about the other's.
      this.#readDate = Date.now;
      this.#leastJump = String(Date.now).includes("[native code]") ? LEAST_SLEEP : 0;
    }
    this.#steady = steady;
    this.#date = date;
  }

  /** A date that is merely catching up with its rounding has not jumped. Else the error would add up. */
  #withoutRounding(gain: number): number {
    const jump = gain < 1 ? gain - this.#lag : gain;
    this.#lag = Math.min(Math.max(this.#lag - gain, 0), 1);
    return jump;
  }
}
