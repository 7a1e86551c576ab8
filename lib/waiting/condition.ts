import type { TracedWait } from "../borrow/tracer.js";
import { badArgument, checkFunction, flavourOf, isThenable } from "../errors/arguments.js";
import { isObject } from "../errors/describe.js";
import { checkLimits, type WaitUntil } from "./wait.js";

type Until = (value: unknown) => unknown;

/**
 * The `until` of one request, and the outcome of its latest test.
 *
 * A cell counts its exclusive borrows, and each test notes that count. The outcome holds for as long
 * as the count stays the same, since nothing else may change the value.
 */
export class Condition {
  /** The cell's count of writes at the latest test, if there has been a test. */
  testedAt: number | undefined;
  #isMet = false;
  #wasEverMet = false;
  readonly #call: string;
  readonly #until: Until;

  constructor(call: string, until: Until) {
    this.#call = call;
    this.#until = until;
  }

  /** Whether the latest test found it false. The request then waits for a write, and not for a borrow. */
  get isUnmet(): boolean {
    return this.testedAt !== undefined && !this.#isMet;
  }

  isMetAt(writes: number): boolean {
    return this.#isMet && this.testedAt === writes;
  }

  isUnmetAt(writes: number): boolean {
    return !this.#isMet && this.testedAt === writes;
  }

  /** Calls `until`. The caller holds a shared borrow of `value`. */
  test(value: unknown, writes: number, traced: TracedWait | undefined): boolean {
    const until = this.#until;
    const outcome = until(value);
    if (isThenable(outcome)) throw notSynchronous(this.#call, "one that returned a promise");
    this.testedAt = writes;
    this.#isMet = Boolean(outcome);
    this.#wasEverMet ||= this.#isMet;
    traced?.setIdle(!this.#isMet);
    return this.#isMet;
  }

  /** Why the request has timed out. `borrows` says who has the cell, if that may be part of the reason. */
  explainTimeout(borrows: string | undefined): string {
    if (this.testedAt === undefined) {
      return `its condition was never true, because it could not be tested: ${borrows}`;
    }
    const outcome = this.#wasEverMet
      ? "its condition was true, but never while the borrow could be granted."
      : "its condition was never true.";
    return borrows ? `${outcome} At present, ${borrows}` : outcome;
  }
}

function notSynchronous(call: string, got: string): Error {
  const fix = "It must say at once whether the value is ready.";
  return badArgument(call, "until to be a synchronous function", got, fix);
}

const WAIT_UNTIL_OPTIONS = ["signal", "timeout", "until"];

/** Checks the options of a method that takes `until`, and gives the condition if there is one. */
export function conditionFrom(call: string, wait: WaitUntil<never>): Condition | undefined {
  const until = isObject(wait) ? wait.until : undefined;
  if (until !== undefined) {
    checkFunction(call, until, "until");
    if (flavourOf(until)) throw notSynchronous(call, "an async one or a generator");
  }
  checkLimits(call, wait, WAIT_UNTIL_OPTIONS);
  return until && new Condition(call, until as Until);
}
