import { BorrowError, type CellErrorCode, cellError, expected } from "./errors.js";
import { abandon, type Lease, releaseAll } from "./lease.js";
import type { Origin, Tracer } from "./tracer.js";

/** What a cell can be doing. */
export type CellState = "free" | "shared" | "exclusive" | "consumed";

/**
 * What a kind of cell adds to plain counting: a queue, a shared lock, an owner to dispose.
 *
 * V8 inlines a call over at most four shapes. Gates have four: three classes, and `{ eased }`.
 */
export interface Gate {
  /** Asked about a borrow that the count allows, just before it is counted. */
  bars?(exclusive: boolean): boolean;
  /** The error for a refused borrow, where the count does not tell the whole story. */
  conflict?(exclusive: boolean): Error;
  /** Takes over assignment, and returns the value the cell then holds. */
  write?(next: unknown): unknown;
  /** The last borrow ended, or the writer became a reader. */
  eased(): void;
}

// Negative, so that every borrow is refused without a second test; and a small integer in V8.
const CONSUMED = -1e9;

// Kept off the counter because leaks are rare and every field costs every cell eight bytes.
const leaks = new WeakMap<Counter, Lease[]>();

/**
 * A value and the number of its borrows.
 *
 * `count` is 0 when free, n with n readers, -n with one writer split into n parts, and `CONSUMED`
 * for good once the value is gone. Only this class changes it.
 *
 * The counter is itself the lease of each borrow, so borrowing allocates nothing. Kinds of cell
 * differ by `gate` and not by subclass, which keeps the calls on the hot path monomorphic.
 */
export class Counter<T = unknown> implements Lease {
  declare value: T;
  declare count: number;
  declare readonly label: string | undefined;
  declare gate: Gate | undefined;
  /** Inherited from the prototype while diagnostics are on. */
  declare tracer: Tracer | undefined;

  constructor(value: T, label?: string, gate?: Gate) {
    this.value = value;
    this.count = 0;
    this.label = label;
    this.gate = gate;
    this.tracer?.watch(this);
  }

  get state(): CellState {
    if (this.count === CONSUMED) return "consumed";
    return this.count < 0 ? "exclusive" : this.count ? "shared" : "free";
  }

  /** Whether a borrow is only a matter of setting the count: the case to keep short. */
  get idle(): boolean {
    return this.count === 0 && this.gate === undefined && this.tracer === undefined;
  }

  /** Counts a borrow if nothing stands in its way. `origin` is where a queued one was asked for. */
  tryAcquire(exclusive: boolean, origin?: Origin): Lease | undefined {
    if (exclusive ? this.count : this.count < 0) return this.checkUsable();
    if (this.gate?.bars?.(exclusive)) return undefined;
    this.count += exclusive ? -1 : 1;
    return this.tracer?.trace(this, origin) ?? this;
  }

  acquire(exclusive: boolean): Lease {
    if (!this.idle) return this.tryAcquire(exclusive) ?? this.refuse(exclusive);
    this.count = exclusive ? -1 : 1;
    return this;
  }

  refuse(exclusive: boolean): never {
    throw this.gate?.conflict?.(exclusive) ?? this.conflict(exclusive);
  }

  /** Runs `fn` under a borrow. */
  scope<R>(exclusive: boolean, fn: (value: T) => R): R {
    this.check(fn);
    // Twice, so that the usual call is compiled knowing which lease it will release.
    if (!this.idle) return this.run(this.acquire(exclusive), fn);
    this.count = exclusive ? -1 : 1;
    return this.run(this, fn);
  }

  /** Refuses a callback whose body would go on running after the borrow around it has ended. */
  check(fn: unknown): void {
    // Async and generator functions inherit a tag, also when bound or made in another realm.
    if (typeof fn !== "function" || (fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag]) {
      throw expected("a synchronous function. Use `using` or AsyncCell");
    }
  }

  /** Calls `fn` with the value and ends the lease, however the call ends. */
  run<R>(lease: Lease, fn: (value: T) => R): R {
    let result: R;
    // Not `finally`, where an error from the release would replace the callback's.
    try {
      result = fn(this.value);
    } catch (error) {
      abandon(lease, error);
    }
    lease.release();
    return result;
  }

  retain(): Lease {
    this.count += this.count < 0 ? -1 : 1;
    return this;
  }

  release(): void {
    this.count += this.count < 0 ? 1 : -1;
    if (this.gate !== undefined && this.count === 0) this.gate.eased();
  }

  downgrade(): void {
    if (this.count < -1) {
      throw cellError(
        "OVERLAPPING_SPLIT",
        "downgrade",
        this.label,
        "the guard is split. Release the other parts.",
      );
    }
    this.count = 1;
    this.gate?.eased();
  }

  leak(lease: Lease = this): void {
    if (!leaks.get(this)?.push(lease)) leaks.set(this, [lease]);
  }

  undoLeak(): void {
    this.checkUsable();
    releaseAll(leaks.get(this)?.splice(0) ?? []);
  }

  /** Replaces the value, for the writer. Returns what the cell then holds. */
  write(next: T): T {
    const stored = (this.gate?.write?.(next) as T) ?? next;
    this.value = stored;
    return stored;
  }

  /** Gives up the value. The counter must be free. */
  consume(): T {
    const { value } = this;
    this.value = undefined as T;
    this.count = CONSUMED;
    return value;
  }

  checkUsable(): undefined {
    if (this.count === CONSUMED) {
      throw cellError("CELL_CONSUMED", "use", this.label, "it was consumed. Use a new cell.");
    }
  }

  /** The error for a refused borrow. By default, for one that met a writer or else readers. */
  conflict(
    exclusive: boolean,
    code: CellErrorCode = this.count < 0 ? "ALREADY_MUTABLY_BORROWED" : "ALREADY_BORROWED",
    reason: string = `it is ${this.count < 0 ? "mutably " : ""}borrowed. Release that borrow first.`,
  ): BorrowError {
    const error = cellError(code, exclusive ? "write to" : "read", this.label, reason, BorrowError);
    if (this.tracer) this.tracer.blame(this, error);
    else error.message += ' Import "cellguard/register" to see who holds it.';
    return error;
  }
}
