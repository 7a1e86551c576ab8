import type { Counter } from "../borrow/counter.js";
import { cellError } from "../borrow/errors.js";
import { Snapshot } from "./snapshot.js";

interface Baseline {
  snapshot: Snapshot;
  /** Where the cell was last borrowed, if it has been. */
  site: string | undefined;
}

/**
 * Finds writes that no mutable guard covered. A cell has a baseline from the end of one exclusive
 * borrow to the start of the next, and in that time its value must not change.
 */
export class Audit {
  readonly #baselines = new WeakMap<Counter, Baseline>();
  readonly #ignore: ((value: object) => boolean) | undefined;

  constructor(ignore: ((value: object) => boolean) | undefined) {
    this.#ignore = ignore;
  }

  /** Accepts the value as it is now. */
  accept(counter: Counter, site?: string): void {
    // First, so that no stale baseline stays if `ignore` throws.
    this.#baselines.delete(counter);
    this.#baselines.set(counter, { snapshot: new Snapshot(counter.value, this.#ignore), site });
  }

  /** A borrow was just counted. */
  borrowed(counter: Counter, site: string): void {
    this.#compare(counter, counter.count > 1, site);
    if (counter.count < 0) this.#baselines.delete(counter);
  }

  /** A borrow is about to be released or downgraded. */
  ending(counter: Counter, site: string): void {
    if (counter.count > 0) this.#compare(counter, true, site);
    else if (counter.count === -1) this.accept(counter, site);
  }

  #compare(counter: Counter, borrowed: boolean, site: string): void {
    const baseline = this.#baselines.get(counter);
    const path = baseline?.snapshot.firstChange(borrowed);
    const last = baseline?.site;
    if (baseline) baseline.site = site;
    // An AtomicCell lends a new value each time, and a write to the one before would be lost.
    const isNew = !baseline || baseline.snapshot.root !== counter.value;
    if (path !== undefined || (isNew && counter.count > 0)) this.accept(counter, site);
    if (path === undefined) return;

    const reason =
      `${path || "the value"} changed ${borrowed ? "under a shared borrow" : "with no borrow"}. ` +
      `${last ? `The last borrow was at ${last}` : "It had never been borrowed"}. ` +
      "Write only through a live mutable guard.";
    throw cellError("UNGUARDED_WRITE", "trust", counter.name, reason);
  }
}
