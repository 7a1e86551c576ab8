import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import { cellError, type Origin } from "../errors/cell-error.js";
import { type Guard, guardOn } from "../guards/guard.js";
import { timedOut } from "../waiting/conflicts.js";
import { type Policy, Queue, type Request } from "../waiting/queue.js";
import { traceBorrowWait } from "../waiting/tracing.js";
import type { Wait } from "../waiting/wait.js";
import type { Attachment } from "./attachment.js";
import { describeHolders } from "./conflicts.js";
import { Word } from "./layout.js";
import { NAP, SLICE, Turn } from "./turns.js";

/** Takes the borrow if it is free and no older waiter should go first. */
function attempt(
  { counter }: Attachment,
  turn: Turn,
  exclusive: boolean,
  origin?: Origin,
): Lease | undefined {
  return turn.yields ? undefined : counter.tryAcquire(exclusive, origin);
}

function timeoutOf({ counter, lock }: Attachment, exclusive: boolean, timeout: number): Error {
  return timedOut(counter, exclusive, timeout, counter.isFree ? describeHolders(lock) : undefined);
}

/** Blocks this thread until it has the borrow. */
export function acquireBlocking(link: Attachment, exclusive: boolean, timeout: number): Lease {
  const { counter, memory } = link;
  checkMayBlock(link);
  // This thread cannot release while it blocks, so it neither yields to others nor waits for ever.
  if (!counter.isFree && (timeout === Infinity || (counter.isReading && !exclusive))) {
    return counter.acquire(exclusive);
  }
  const turn = new Turn(memory.words, exclusive);
  const lease = attempt(link, turn, exclusive);
  if (lease) return lease;
  const traced = traceBorrowWait(counter, exclusive);
  try {
    return block(link, turn, exclusive, timeout, traced);
  } finally {
    traced?.end();
    turn.end();
  }
}

function block(
  link: Attachment,
  turn: Turn,
  exclusive: boolean,
  timeout: number,
  traced: TracedWait | undefined,
): Lease {
  const start = performance.now();
  // Counted apart from the clock, which a test may have stopped.
  let slept = 0;
  for (;;) {
    const left = timeout - Math.max(performance.now() - start, slept);
    if (left <= 0) {
      const lease = link.counter.tryAcquire(exclusive);
      if (lease) return lease;
      throw timeoutOf(link, exclusive, timeout);
    }
    traced?.poll();
    turn.claim();
    const word = link.lock.expectRelease();
    const early = attempt(link, turn, exclusive);
    if (early) return early;
    const rest = Math.min(left, turn.rest(word));
    if (Atomics.wait(link.memory.words, Word.lock, word, rest) === "timed-out") slept += rest;
    const lease = attempt(link, turn, exclusive);
    if (lease) return lease;
  }
}

/** Asked even if the cell is free, so that the mistake does not wait for contention to show. */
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

/** The guard if the borrow can be had now, else the promise of it. */
export function acquireAsync(
  link: Attachment,
  exclusive: boolean,
  wait?: Wait,
): Guard | Promise<Guard> {
  if (!link.queue?.size) {
    const lease = attempt(link, new Turn(link.memory.words, exclusive), exclusive);
    if (lease) return guardOn(link.counter, lease, exclusive);
  }
  link.queue ??= new Queue(link.counter, new Contender(link));
  const request = link.queue.join(exclusive, wait);
  if (link.queue.size === 1) link.queue.serve();
  return request;
}

type WaitAsync = (
  words: Int32Array,
  index: number,
  value: number,
  timeout: number,
) => { value: unknown };

/** One attachment's async requests. Only the first contends with the other threads. */
class Contender implements Policy {
  readonly #link: Attachment;
  #turn: Turn | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #listening = false;

  constructor(link: Attachment) {
    this.#link = link;
  }

  grant({ exclusive, traced }: Request, isLastTry: boolean): Lease | undefined {
    const origin = traced?.origin;
    const link = this.#link;
    this.#turn ??= new Turn(link.memory.words, exclusive);
    let lease = isLastTry
      ? link.counter.tryAcquire(exclusive, origin)
      : attempt(link, this.#turn, exclusive, origin);
    if (lease) return lease;
    this.#turn.claim();
    const word = link.lock.expectRelease();
    lease = attempt(link, this.#turn, exclusive, origin);
    if (!lease) this.#sleep(word, this.#turn.rest(word));
    return lease;
  }

  timedOut({ exclusive }: Request, timeout: number): Error {
    return timeoutOf(this.#link, exclusive, timeout);
  }

  advanced(): void {
    clearTimeout(this.#timer);
    this.#turn?.end();
    this.#turn = undefined;
  }

  #sleep(word: number, rest: number): void {
    const { waitAsync } = Atomics as unknown as { waitAsync?: WaitAsync };
    // The timer also keeps the process alive, which `waitAsync` does not.
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#link.queue?.serve(), waitAsync ? rest : NAP);
    // A wait cannot be cancelled, but one still under way hears the next release just as well.
    if (!waitAsync || this.#listening) return;
    this.#listening = true;
    const { value } = waitAsync(this.#link.memory.words, Word.lock, word, SLICE);
    Promise.resolve(value).then(() => {
      this.#listening = false;
      this.#link.queue?.serve();
    });
  }
}
