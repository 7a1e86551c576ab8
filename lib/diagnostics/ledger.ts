import type { Counter } from "../borrow/counter.js";
import { literal } from "../borrow/describe.js";
import { BorrowError, type Holder, labelOf, type Name, type Origin } from "../borrow/errors.js";
import { forAll } from "../borrow/failures.js";
import { abandon, type Lease } from "../borrow/lease.js";
import type { Tracer } from "../borrow/tracer.js";
import type { Audit } from "./audit.js";
import { here } from "./sites.js";

/** Beyond this many, a message counts the holders that `error.holders` lists. */
const MOST_LISTED = 20;

export function describeHolder(holder: Holder, named?: boolean): string {
  const { kind, leaked, site } = holder;
  return `${leaked ? "leaked " : ""}${kind} borrow${named ? ownerOf(holder) : ""} at ${site}`;
}

function ownerOf(holder: Holder): string {
  const key = "key" in holder ? ` of key ${literal(holder.key)}` : "";
  return holder.label ? `${key} of ${literal(holder.label)}` : key;
}

/** What the records of a counter are filed under: itself, and its cache if it has one. */
const subjectsOf = (counter: Counter): object[] =>
  typeof counter.name === "object" ? [counter, counter.name.cache] : [counter];

/** Adds `holders` to `error`, in its message and in the stack that is printed if it is uncaught. */
function list(error: BorrowError, holders: Holder[], named: boolean, note = ""): void {
  const lines = holders
    .slice(0, MOST_LISTED)
    .map((holder) => `\n  ${describeHolder(holder, named)}`);
  if (holders.length > MOST_LISTED) lines.push(`\n  and ${holders.length - MOST_LISTED} more`);
  const { message: brief, stack } = error;
  const message = brief + lines.join("") + note;
  Object.assign(error, { holders, message, stack: stack?.replace(brief, () => message) });
}

/** The record of every live borrow. It holds text only, and so keeps no cell or guard alive. */
export class Ledger implements Tracer<Counter> {
  audit: Audit | undefined;
  readonly here: () => Origin = here;
  readonly #all = new Set<Holder>();
  readonly #byCell = new WeakMap<object, Set<Holder>>();
  readonly #collected: FinalizationRegistry<Holder>;

  constructor(onLeak: (holder: Holder) => void) {
    this.#collected = new FinalizationRegistry((holder) => {
      if (this.#all.has(holder) && !holder.leaked) onLeak({ ...holder });
    });
  }

  watch(counter: Counter): void {
    this.audit?.accept(counter);
  }

  trace(counter: Counter, origin: Origin = here()): Lease {
    try {
      this.audit?.borrowed(counter, origin.site);
    } catch (error) {
      abandon(counter, error);
    }
    return this.enter(counter, origin);
  }

  blame(counter: Counter, error: BorrowError): void {
    const holders = this.holders(counter);
    const unknown = Math.abs(counter.count) - holders.length;
    list(
      error,
      holders,
      false,
      unknown > 0 ? `\n  ${unknown} from before diagnostics were on` : "",
    );
  }

  /** Copies of the records of one cell, or of all. */
  holders(subject?: object): Holder[] {
    const records = subject ? (this.#byCell.get(subject) ?? []) : this.#all;
    return Array.from(records, (holder) => ({ ...holder }));
  }

  assertEmpty(): void {
    const holders = this.holders().filter(({ leaked }) => !leaked);
    if (holders.length === 0) return;
    const message = "Not every guard was released. Declare each with `using`, or call dispose().";
    const error = new BorrowError("LIVE_BORROWS", message);
    list(error, holders, true);
    throw error;
  }

  /** Records a borrow that has been counted. */
  enter(counter: Counter, { site, stack }: Origin): Lease {
    const kind = counter.count < 0 ? "exclusive" : "shared";
    const holder: Holder = { kind, label: labelOf(counter.name), site, stack, leaked: false };
    if (typeof counter.name === "object") holder.key = counter.name.key;
    const lease = new TracedLease(this, counter, holder);
    this.#all.add(holder);
    for (const subject of subjectsOf(counter)) {
      this.#byCell.set(subject, (this.#byCell.get(subject) ?? new Set<Holder>()).add(holder));
    }
    // The lease, unlike a guard, is the same object through every projection and move.
    this.#collected.register(lease, holder, holder);
    return lease;
  }

  leave(counter: Counter, holder: Holder): void {
    this.#all.delete(holder);
    for (const subject of subjectsOf(counter)) this.#byCell.get(subject)?.delete(holder);
    this.#collected.unregister(holder);
  }

  /** Stops auditing and reporting. Leases that are still out go on working. */
  close(): void {
    this.audit = undefined;
    this.#all.clear();
  }
}

/** A counter's lease, with its record. */
class TracedLease implements Lease {
  readonly #ledger: Ledger;
  readonly #counter: Counter;
  readonly #holder: Holder;

  constructor(ledger: Ledger, counter: Counter, holder: Holder) {
    this.#ledger = ledger;
    this.#counter = counter;
    this.#holder = holder;
  }

  get name(): Name {
    return this.#counter.name;
  }

  get tracer(): Tracer<Counter> | undefined {
    return this.#counter.tracer;
  }

  retain(purpose: "clone" | "split"): Lease {
    const counter = this.#counter;
    counter.retain();
    const ledger = counter.tracer as Ledger | undefined;
    return ledger?.enter(counter, purpose === "clone" ? here() : this.#holder) ?? counter;
  }

  downgrade(): void {
    this.#ledger.audit?.ending(this.#counter, this.#holder.site);
    // Set first, because a downgrade may admit readers or fail a commit. If it is refused, this
    // lease is released, so the record is never seen to be wrong.
    this.#holder.kind = "shared";
    this.#counter.downgrade();
  }

  leak(): void {
    this.#holder.leaked = true;
    this.#counter.leak(this);
  }

  release(): void {
    const counter = this.#counter;
    this.#ledger.leave(counter, this.#holder);
    const check = (): void => this.#ledger.audit?.ending(counter, this.#holder.site);
    forAll([check, () => counter.release()], (step) => step());
  }
}
