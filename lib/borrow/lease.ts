import { forAll } from "./errors.js";
import type { Tracer } from "./tracer.js";

/**
 * One counted borrow. Whoever has a lease ends it exactly once, with `release` or `leak`.
 * Guards see nothing else of a cell.
 */
export interface Lease {
  readonly label: string | undefined;
  readonly tracer: Tracer | undefined;
  readonly pair?: undefined;
  /** Counts one more borrow of the same kind: a clone, or else a part of a split. */
  retain(clone?: boolean): Lease;
  /** Turns the only exclusive borrow into a shared one. */
  downgrade(): void;
  /** Leaves the borrow counted until the cell's `undoLeak`. */
  leak(): void;
  /** The borrow has ended even if this throws. */
  release(): void;
}

/** What a guard holds: one lease or, after `flatMap`, an inner hold and the one around it. */
export type Hold = Lease | (Pick<Lease, "label" | "tracer"> & { pair: [outer: Hold, inner: Hold] });

export const nest = (inner: Hold, outer: Hold): Hold => ({
  label: inner.label,
  tracer: inner.tracer,
  pair: [outer, inner],
});

/** Innermost first. A loop, because nesting may be deeper than the call stack. */
export const leasesOf = (hold: Hold): Lease[] => {
  const leases: Lease[] = [];
  const stack: Hold[] = [];
  for (let next: Hold | undefined = hold; next; next = stack.pop()) {
    if (next.pair) stack.push(...next.pair);
    else leases.push(next);
  }
  return leases;
};

/** A second hold on everything that `hold` holds. */
export const retain = (hold: Hold, clone?: boolean): Hold =>
  leasesOf(hold)
    .map((lease): Hold => lease.retain(clone))
    .reduce(nest);

/** Releases every lease, then throws `errors` and whatever the releases threw. */
export const releaseAll = (leases: Lease[], errors?: unknown[]): void =>
  forAll(leases, (lease) => lease.release(), errors);

/** Releases a hold on the way out of a failure, and rethrows. */
export const abandon: (hold: Hold, error: unknown) => never = (hold, error) =>
  releaseAll(leasesOf(hold), [error]) as never;
