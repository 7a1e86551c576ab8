import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import { cellError } from "../errors/cell-error.js";
import type { Condition } from "../waiting/condition.js";
import type { Request } from "../waiting/request.js";
import { traceBorrowWait, UNMET_CONDITION } from "../waiting/tracing.js";
import type { Attachment } from "./attachment.js";
import { timeoutOf } from "./conflicts.js";
import { Word } from "./layout.js";
import { Turn } from "./turns.js";
import { LONGEST_WATCH } from "./writes.js";

/** Blocks this thread until it has the borrow. */
export function acquireBlocking(
  link: Attachment,
  exclusive: boolean,
  condition: Condition | undefined,
  timeout: number,
): Lease {
  checkMayBlock(link);
  const lease = condition ? undefined : link.tryAsNewcomer(exclusive);
  if (lease) return lease;
  const wasBlocked = link.isBlocked;
  link.isBlocked = true;
  try {
    return new BlockingRequest(link, exclusive, condition).acquire(timeout);
  } finally {
    link.isBlocked = wasBlocked;
  }
}

/** This is checked even if the cell is free, so that the mistake shows at once and not only under load. */
function checkMayBlock(link: Attachment): void {
  if (link.mayBlock) return;
  try {
    Atomics.wait(link.memory.words, Word.magic, 0, 0);
  } catch {
    const reason = "this thread may not block. Use borrowAsync() or borrowMutAsync(), or a worker.";
    throw cellError("BLOCKING_NOT_ALLOWED", "wait for", link.counter.name, reason);
  }
  link.mayBlock = true;
}

/** One call of a blocking form. */
class BlockingRequest implements Request {
  readonly exclusive: boolean;
  readonly condition: Condition | undefined;
  traced: TracedWait | undefined;
  readonly #link: Attachment;
  #turn: Turn;
  /** The milliseconds slept. They are counted apart from the clock, which a test may have stopped. */
  #slept = 0;

  constructor(link: Attachment, exclusive: boolean, condition: Condition | undefined) {
    this.exclusive = exclusive;
    this.condition = condition;
    this.#link = link;
    this.#turn = new Turn(link.memory.words, exclusive);
  }

  acquire(timeout: number): Lease {
    const { counter } = this.#link;
    const lease = counter.isFree ? this.#tryInTurn() : this.#tryBesideOwnBorrow(timeout);
    if (lease) return lease;
    const { condition } = this;
    const explain = condition && (() => (condition.isUnmet ? UNMET_CONDITION : undefined));
    this.traced = traceBorrowWait(counter, this.exclusive, explain);
    if (condition?.isUnmet) this.traced?.setIdle(true);
    try {
      return this.#block(timeout);
    } finally {
      this.traced?.end();
      this.#turn.end();
    }
  }

  /**
   * This attachment has a borrow, which it cannot release while it blocks. So it must not give way to
   * a thread that waits for that borrow, and a wait with no timeout would never end.
   */
  #tryBesideOwnBorrow(timeout: number): Lease | undefined {
    const { counter } = this.#link;
    const lease = this.#try({ mayYield: false });
    if (lease || timeout < Infinity) return lease;
    if (this.exclusive || counter.isWriting) counter.refuse(this.exclusive);
    const reason =
      "its condition is false, and no writer can change that while this thread reads it.";
    throw counter.conflict(false, "ALREADY_BORROWED", reason);
  }

  #block(timeout: number): Lease {
    const { counter, lock, writes } = this.#link;
    const start = performance.now();
    for (;;) {
      const left = timeout - Math.max(performance.now() - start, this.#slept);
      if (left <= 0) {
        const lease = this.#try({ mayYield: false });
        if (lease) return lease;
        throw timeoutOf(counter, lock, this, timeout);
      }
      this.traced?.poll();
      const { count } = writes;
      const lease = this.condition?.isUnmetAt(count)
        ? this.#awaitWrite(count, left)
        : this.#awaitRelease(left);
      if (lease) return lease;
    }
  }

  /** While its condition is false, the request gives up its turn, so that it holds up no one. */
  #awaitWrite(count: number, left: number): Lease | undefined {
    this.#turn.end();
    this.#turn = new Turn(this.#link.memory.words, this.exclusive);
    this.#sleep(Word.writes, count, Math.min(left, LONGEST_WATCH));
    return this.#tryInTurn();
  }

  #awaitRelease(left: number): Lease | undefined {
    const { lock, writes } = this.#link;
    this.#turn.claim();
    const word = lock.expectRelease();
    const lease = this.#tryInTurn();
    if (lease || this.condition?.isUnmetAt(writes.count)) return lease;
    this.#sleep(Word.lock, word, Math.min(left, this.#turn.rest(word)));
    return this.#tryInTurn();
  }

  #sleep(index: number, value: number, duration: number): void {
    const outcome = Atomics.wait(this.#link.memory.words, index, value, duration);
    if (outcome === "timed-out") this.#slept += duration;
  }

  #tryInTurn(): Lease | undefined {
    return this.#try({ mayYield: true });
  }

  /** Takes the borrow if it is free and its condition is true. It may let an older waiter go first. */
  #try({ mayYield }: { mayYield: boolean }): Lease | undefined {
    const { condition } = this;
    const link = this.#link;
    if (condition && condition.testedAt !== link.writes.count) {
      this.#turn.exclusive = false;
      if ((mayYield && this.#turn.yields) || !this.#test(condition)) return undefined;
    }
    if (condition?.isUnmet) return undefined;
    this.#turn.exclusive = this.exclusive;
    return mayYield && this.#turn.yields ? undefined : link.tryGrant(this);
  }

  /** Tests the condition under a shared borrow. Says `false` also if there is a writer. */
  #test(condition: Condition): boolean {
    const { counter, writes } = this.#link;
    const lease = counter.tryAcquire(false, this.traced?.origin);
    if (!lease) return false;
    return counter.run(lease, (value) => {
      const isMet = condition.test(value, writes.count, this.traced);
      if (!isMet) writes.watch();
      return isMet;
    });
  }
}
