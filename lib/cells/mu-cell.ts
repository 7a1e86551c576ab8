import type { Counter } from "../borrow/counter.js";
import { checkFunction, forAll, throwAll } from "../borrow/errors.js";
import type { Lease } from "../borrow/lease.js";
import type { Origin } from "../borrow/tracer.js";
import type { DeepReadonly } from "../guards/readonly.js";
import { type CellOptions, counterOf } from "./base-cell.js";
import { RefCell } from "./ref-cell.js";

/** Options of a {@link MuCell}. */
export interface MuCellOptions extends CellOptions {
  /** Receives what queued `mutateLater` functions throw. Without it, the release throws it. */
  onError?: ((error: unknown) => void) | undefined;
}

/** Queued mutations. The counter has a gate only while there are any. */
class Backlog<T> {
  #jobs: [fn: (value: T) => unknown, origin: Origin | undefined][] = [];
  readonly #counter: Counter<T>;
  readonly #onError: MuCellOptions["onError"];
  #draining = false;

  constructor(counter: Counter<T>, onError: MuCellOptions["onError"]) {
    this.#counter = counter;
    this.#onError = onError;
  }

  add(fn: (value: T) => unknown): void {
    this.#jobs.push([fn, this.#counter.tracer?.here()]);
    this.#counter.gate ??= { eased: () => this.#drain() };
  }

  #drain(): void {
    const counter = this.#counter;
    if (this.#draining || counter.count !== 0) return;
    this.#draining = true;
    const errors: unknown[] = [];
    // Jobs that jobs add are appended, and so reached by this same loop.
    for (const [fn, origin] of this.#jobs) {
      try {
        counter.run(this.#acquire(origin, errors), fn);
      } catch (error) {
        errors.push(error);
      }
    }
    this.#jobs = [];
    this.#draining = false;
    counter.gate = undefined;
    // Reported last, so that a handler finds the cell free and cannot jump the queue.
    if (this.#onError) forAll(errors, this.#onError);
    else throwAll(errors);
  }

  /** An audit may report an earlier write here, once. That is no reason to skip the job. */
  #acquire(origin: Origin | undefined, errors: unknown[]): Lease {
    try {
      return this.#counter.tryAcquire(true, origin) as Lease;
    } catch (error) {
      errors.push(error);
      return this.#counter.acquire(true);
    }
  }
}

/**
 * A {@link RefCell} for caches: a write that meets a borrow can be skipped or put off.
 *
 * @example
 * const hits = new MuCell({ count: 0 });
 * hits.tryMutate((stats) => stats.count++); // true; false if anyone were reading
 */
export class MuCell<T, View = DeepReadonly<T>> extends RefCell<T, View> {
  readonly #counter: Counter<T> = counterOf(this);
  readonly #onError: MuCellOptions["onError"];
  #backlog: Backlog<T> | undefined;

  constructor(value: T, options?: MuCellOptions) {
    super(value, options);
    this.#onError = options?.onError;
    if (this.#onError !== undefined) checkFunction(this.#onError, "onError");
  }

  override get [Symbol.toStringTag](): string {
    return "MuCell";
  }

  /** Runs `fn` as the writer and returns `true`; if the cell is borrowed, returns `false` instead. */
  tryMutate(fn: (value: T) => unknown): boolean {
    const counter = this.#counter;
    if (counter.count === 0) {
      counter.scope(true, fn);
      return true;
    }
    counter.check(fn);
    counter.checkUsable();
    return false;
  }

  /** Stores what `fn` makes of the value and returns `true`; if borrowed, returns `false` instead. */
  tryReplaceWith(fn: (value: T) => T): boolean {
    this.#counter.check(fn);
    return this.tryMutate((value) => this.#counter.write(fn(value)));
  }

  /**
   * Runs `fn` as the writer: now (`true`), or within the release that frees the cell (`false`).
   *
   * Queued functions run in order, once each, whichever of them throw. Their errors go to
   * `onError`, or else are thrown from that release, as an `AggregateError` if there are several.
   */
  mutateLater(fn: (value: T) => unknown): boolean {
    if (this.tryMutate(fn)) return true;
    this.#backlog ??= new Backlog(this.#counter, this.#onError);
    this.#backlog.add(fn);
    return false;
  }

  override clone(copy: (value: View) => T = structuredClone as never): MuCell<T, View> {
    return new MuCell(this.with(copy), { label: this.label, onError: this.#onError });
  }
}
