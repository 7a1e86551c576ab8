import type { Counter } from "../borrow/counter.js";
import { cellError, type Origin } from "../errors/cell-error.js";
import { findDeepOverlap } from "./deep-overlap.js";
import { Site } from "./sites.js";
import { Snapshot } from "./snapshot.js";

interface Baseline {
  snapshot: Snapshot;
  /** Where the cell was last borrowed, if it has been. */
  origin: Origin | undefined;
}

/**
 * Finds writes that no mutable guard covered. When an exclusive borrow ends, the audit takes a snapshot
 * of the value, its baseline. The value must match that until the next exclusive borrow begins.
 */
export class Audit {
  readonly #baselines = new WeakMap<Counter, Baseline>();
  readonly #ignore: ((value: object) => boolean) | undefined;

  constructor(ignore: ((value: object) => boolean) | undefined) {
    this.#ignore = ignore;
  }

  /** Accepts the value as it is now. */
  accept(counter: Counter, origin?: Origin): void {
    // The old baseline is deleted first, so that it does not stay if `ignore` throws.
    this.#baselines.delete(counter);
    this.#baselines.set(counter, { snapshot: new Snapshot(counter.value, this.#ignore), origin });
  }

  /** A borrow was just counted. */
  borrowed(counter: Counter, origin: Origin): void {
    this.#compare(counter, counter.isReading && counter.borrowCount > 1, origin);
    if (counter.isWriting) this.#baselines.delete(counter);
  }

  /** A borrow is about to be released or downgraded. */
  ending(counter: Counter, origin: Origin): void {
    if (counter.isReading) this.#compare(counter, true, origin);
    else if (counter.borrowCount === 1) this.accept(counter, origin);
  }

  overlap(parts: unknown[]): string | undefined {
    return findDeepOverlap(parts.map((part) => new Snapshot(part, this.#ignore)));
  }

  #compare(counter: Counter, borrowed: boolean, origin: Origin): void {
    const baseline = this.#baselines.get(counter);
    const path = baseline?.snapshot.firstChange(borrowed);
    const last = baseline?.origin;
    if (baseline) baseline.origin = origin;
    // An AtomicCell decodes a new object for each borrow. The one before has just been compared, since a
    // write to it would be lost. From here on, it is the new one that is watched.
    const isNew = !baseline || baseline.snapshot.root !== counter.value;
    if (path !== undefined || (isNew && counter.isReading)) this.accept(counter, origin);
    if (path === undefined) return;

    const reason =
      `${path || "the value"} changed ${borrowed ? "under a shared borrow" : "with no borrow"}. ` +
      `${last ? `The last borrow was at ${last.site}` : "It had never been borrowed"}. ` +
      "Write only through a live mutable guard.";
    const error = cellError("UNGUARDED_WRITE", "trust", counter.name, reason);
    // The engine's own trace would be used up by the frames of this package.
    error.stack = `${error}\n${new Site().stack.replace(/^/gm, "    ")}`;
    throw error;
  }
}
