import { Counter } from "../borrow/counter.js";
import type { Gate } from "../borrow/gate.js";
import type { Lease } from "../borrow/lease.js";
import type { Obstacle } from "../borrow/tracer.js";
import { rethrowAfter } from "../errors/failures.js";
import type { KeyName } from "../errors/key-name.js";
import { type Guard, guardOn } from "../guards/guard.js";
import { contended, describeHolders, timedOut } from "../waiting/conflicts.js";
import { type Policy, Queue, type Request } from "../waiting/queue.js";
import type { Wait } from "../waiting/wait.js";

/** What a usage asks of its cache. `uses.ts` has it. `Entry` is a parameter because `entry.ts` imports this file. */
export interface Keeper<Entry> {
  /** Another usage of the same value, if one stands in the way of this borrow. */
  rivalOf(usage: Usage<Entry>, exclusive: boolean): Usage<Entry> | undefined;
  /** A writer is assigning `next`. */
  assign(usage: Usage<Entry>, next: unknown): void;
  /** An exclusive borrow is being granted, or has been asked for and must wait. */
  writerCame(usage: Usage<Entry>): void;
  /** A request has had to join the queue. */
  queued(usage: Usage<Entry>): void;
  /** A writer has finished. `released` follows, even if this throws. */
  written(usage: Usage<Entry>): void;
  /** The last borrow has ended, or the writer has become a reader. */
  released(usage: Usage<Entry>): void;
  /** Serves the requests that can be served, and ends the uses that are over. */
  review(usage: Usage<Entry>): void;
  /** A request has given up. */
  cancelled(usage: Usage<Entry>): void;
}

/** Why a usage has no value to lend yet. */
export interface Delay {
  obstacle(): Obstacle;
  /** The last request has given up. */
  deserted?(): void;
}

/** The borrows of an entry, and its queue of requests. */
export class Usage<Entry> implements Gate, Policy {
  readonly entry: Entry;
  readonly counter: Counter;
  /** Set while there is no value to lend, as during a load. No request is served until it is cleared. */
  delay: Delay | undefined;
  /** The entries of the values that the present writer has replaced. */
  replaced: Set<Entry> | undefined;
  readonly #keeper: Keeper<Entry>;
  #queue: Queue | undefined;
  /** It outlasts the count of the borrow, so that the value stays in use while it is weighed again. */
  #hasWriter = false;

  constructor(entry: Entry, value: unknown, name: KeyName, keeper: Keeper<Entry>) {
    this.entry = entry;
    this.counter = new Counter(value, name, this);
    this.#keeper = keeper;
  }

  get waiting(): number {
    return this.#queue?.size ?? 0;
  }

  get isBorrowed(): boolean {
    return !this.counter.isFree;
  }

  get isWritten(): boolean {
    return this.counter.isWriting;
  }

  /** Whether anyone holds it or waits for it. */
  get isActive(): boolean {
    return this.isBorrowed || this.#hasWriter || this.waiting > 0;
  }

  /** How many hold it or wait for it. */
  get userCount(): number {
    return this.counter.borrowCount + this.waiting;
  }

  /** The guard if the borrow can be had now. If not, it queues, calls `joined` and gives a promise. */
  request(exclusive: boolean, wait: Wait | undefined, joined?: () => void): Guard | Promise<Guard> {
    const lease = this.delay ? undefined : this.counter.tryAcquire(exclusive);
    if (lease) return guardOn(this.counter, lease, exclusive);
    if (exclusive) this.#keeper.writerCame(this);
    const request = this.#ensureQueue().join(exclusive, wait, joined);
    this.#keeper.queued(this);
    return request;
  }

  /** The `Wait` of each queued request, from the front. */
  waits(): Iterable<Wait | undefined> {
    return this.#ensureQueue().waits();
  }

  /** Call after changing who holds or wants this usage, or the state of its entry. */
  review(): void {
    this.#keeper.review(this);
  }

  serve(): void {
    this.#queue?.serve();
  }

  moveRequestsTo(other: Usage<Entry>): void {
    this.#queue?.moveTo(other.#ensureQueue());
  }

  rejectRequests(error: unknown): void {
    this.#queue?.rejectAll(error);
  }

  /** The error for a borrow that conflicts with those of `holder`, which is this usage or a rival. */
  refusal(holder: Usage<Entry>, exclusive: boolean): Error {
    return holder.counter.conflict(exclusive, undefined, undefined, this.counter.name);
  }

  admit(exclusive: boolean): boolean {
    if (this.#queue?.isClear === false || this.#keeper.rivalOf(this, exclusive)) return false;
    this.#hasWriter = exclusive;
    if (exclusive) this.#keeper.writerCame(this);
    return true;
  }

  conflict(exclusive: boolean): Error {
    const first = this.waiting > 0 ? this : (this.#keeper.rivalOf(this, exclusive) ?? this);
    if (first.waiting > 0) return contended(this.counter, exclusive, first.waiting);
    return this.refusal(first, exclusive);
  }

  write(next: unknown): unknown {
    this.#keeper.assign(this, next);
    return next;
  }

  released(): void {
    try {
      if (this.#hasWriter) this.#keeper.written(this);
    } catch (error) {
      rethrowAfter(error, () => this.#endBorrow());
    }
    this.#endBorrow();
  }

  grant({ exclusive, traced }: Request): Lease | undefined {
    return this.delay ? undefined : this.counter.tryAcquire(exclusive, traced?.origin);
  }

  cancelled(): void {
    if (!this.delay) this.#keeper.cancelled(this);
    else if (this.waiting === 0) this.delay.deserted?.();
  }

  timedOut({ exclusive }: Request, timeout: number): Error {
    return timedOut(this.counter, exclusive, timeout, this.obstacle().text);
  }

  obstacle(): Obstacle {
    if (this.delay) return this.delay.obstacle();
    const { counter } = (!this.isBorrowed && this.#keeper.rivalOf(this, true)) || this;
    return { kind: "holder", text: describeHolders(counter), subjects: [counter] };
  }

  #endBorrow(): void {
    this.#hasWriter = false;
    this.#keeper.released(this);
  }

  #ensureQueue(): Queue {
    this.#queue ??= new Queue(this.counter, this);
    return this.#queue;
  }
}
