import type { Name, Origin } from "../errors/cell-error.js";
import { collect, combine, forAll } from "../errors/failures.js";

/** What a guard asks of diagnostics, while they are on. */
export interface LeaseTracer {
  /** Where the user's code is now. */
  here(): Origin;
  /** Says which of the parts of a mutable split overlap at any depth, if the audit is on. */
  overlap(parts: unknown[]): string | undefined;
}

/**
 * One counted borrow, like `BorrowRef` in Rust's `core::cell`. Whoever has a lease ends it exactly
 * once, with `release` or `leak`. Guards see nothing else of a cell.
 */
export interface Lease {
  readonly name: Name;
  readonly tracer: LeaseTracer | undefined;
  /** Counts one more borrow of the same kind. */
  retain(purpose: "clone" | "split"): Lease;
  /** Turns the only exclusive borrow into a shared one. */
  downgrade(): void;
  /** Leaves the borrow counted until the cell's `undoLeak`. */
  leak(): void;
  /** The borrow has ended even if this throws. */
  release(): void;
}

/** The borrow of a cell inside another, together with that of the cell around it. */
export class NestedLease implements Lease {
  readonly name: Name;
  readonly tracer: LeaseTracer | undefined;
  readonly #inner: Lease;
  readonly #outer: Lease;

  constructor(inner: Lease, outer: Lease) {
    this.name = inner.name;
    this.tracer = inner.tracer;
    this.#inner = inner;
    this.#outer = outer;
  }

  retain(purpose: "clone" | "split"): Lease {
    return this.flatten()
      .map((lease) => lease.retain(purpose))
      .reduce((inner, outer) => new NestedLease(inner, outer));
  }

  downgrade(): void {
    (this.flatten()[0] as Lease).downgrade();
  }

  leak(): void {
    for (const lease of this.flatten()) lease.leak();
  }

  release(): void {
    releaseAll(this.flatten());
  }

  /** Innermost first. A loop, because nesting may be deeper than the call stack. */
  flatten(): Lease[] {
    const leases: Lease[] = [];
    const stack: Lease[] = [this];
    for (let next = stack.pop(); next; next = stack.pop()) {
      if (next instanceof NestedLease) stack.push(next.#outer, next.#inner);
      else leases.push(next);
    }
    return leases;
  }
}

export const releaseAll = (leases: Lease[]): void => forAll(leases, (lease) => lease.release());

/** Releases a lease on the way out of a failure, and rethrows. */
export function abandon(lease: Lease, error: unknown): never {
  const errors = [error];
  const leases = lease instanceof NestedLease ? lease.flatten() : [lease];
  for (const each of leases) collect(errors, () => each.release());
  throw combine(errors);
}
