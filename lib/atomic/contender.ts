import type { Lease } from "../borrow/lease.js";
import { type Guard, guardOn } from "../guards/guard.js";
import type { Condition } from "../waiting/condition.js";
import { type Policy, Queue, type Request } from "../waiting/queue.js";
import type { ConditionPolicy } from "../waiting/screening.js";
import type { Wait } from "../waiting/wait.js";
import type { Attachment } from "./attachment.js";
import { timeoutOf } from "./conflicts.js";
import { Word } from "./layout.js";
import { NAP, SLICE, Turn } from "./turns.js";
import { LONGEST_WATCH } from "./writes.js";

/** The guard if the borrow can be had now, else the promise of it. */
export function acquireAsync(
  link: Attachment,
  exclusive: boolean,
  condition: Condition | undefined,
  wait: Wait | undefined,
): Guard | Promise<Guard> {
  const lease = condition || link.queue?.size ? undefined : link.tryAsNewcomer(exclusive);
  if (lease) return guardOn(link.counter, lease, exclusive);
  link.queue ??= new Queue(link.counter, new Contender(link));
  return link.queue.add(exclusive, condition, wait);
}

type WaitAsync = (
  words: Int32Array,
  index: number,
  value: number,
  timeout: number,
) => { value: unknown };

/** Serves one attachment's async requests. Only the one at the front contends with other threads. */
class Contender implements Policy, ConditionPolicy {
  readonly #link: Attachment;
  #turn: Turn | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The indices of the words on which an `Atomics.waitAsync` is under way. */
  readonly #listening = new Set<number>();

  constructor(link: Attachment) {
    this.#link = link;
  }

  get writes(): number {
    return this.#link.writes.count;
  }

  grant(request: Request, isLastTry: boolean): Lease | undefined {
    return this.#contend(request, isLastTry);
  }

  borrowForTests({ traced }: Request, isLastTry: boolean): Lease | undefined {
    return this.#contend({ exclusive: false, condition: undefined, traced }, isLastTry);
  }

  expectWrite(): void {
    this.#link.writes.watch();
  }

  awaitWrite(writes: number): void {
    this.#endTurn();
    this.#serveAfter(LONGEST_WATCH);
    this.#serveOnChange(Word.writes, writes, LONGEST_WATCH);
  }

  timedOut(request: Request, timeout: number): Error {
    return timeoutOf(this.#link.counter, this.#link.lock, request, timeout);
  }

  advanced(): void {
    clearTimeout(this.#timer);
    this.#endTurn();
  }

  /** Takes the borrow, or else sees to it that the queue is served again after the next release. */
  #contend(request: Request, isLastTry: boolean): Lease | undefined {
    const link = this.#link;
    this.#turn ??= new Turn(link.memory.words, request.exclusive);
    const turn = this.#turn;
    turn.exclusive = request.exclusive;
    let lease = isLastTry || !turn.yields ? link.tryGrant(request) : undefined;
    if (lease) return lease;
    turn.claim();
    const word = link.lock.expectRelease();
    lease = turn.yields ? undefined : link.tryGrant(request);
    if (lease) return lease;
    this.#serveAfter(turn.rest(word));
    this.#serveOnChange(Word.lock, word, SLICE);
    return undefined;
  }

  #endTurn(): void {
    this.#turn?.end();
    this.#turn = undefined;
  }

  /** The timer also keeps the process alive, which `Atomics.waitAsync` does not. */
  #serveAfter(delay: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#link.queue?.serve(), waitAsync() ? delay : NAP);
  }

  /** Serves the queue when the word at `index` is notified, or at once if it is not `value`. */
  #serveOnChange(index: number, value: number, timeout: number): void {
    const wait = waitAsync();
    // An earlier wait cannot be cancelled, but it hears the next notification just as well.
    if (!wait || this.#listening.has(index)) return;
    this.#listening.add(index);
    Promise.resolve(wait(this.#link.memory.words, index, value, timeout).value).then(() => {
      this.#listening.delete(index);
      this.#link.queue?.serve();
    });
  }
}

/** Where the runtime lacks it, a waiting request looks at the memory after each nap. */
const waitAsync = (): WaitAsync | undefined => (Atomics as { waitAsync?: WaitAsync }).waitAsync;
