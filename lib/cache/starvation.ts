/*
 * When every open value stays in use, a load could wait for a place for ever. So once the first load
 * in line has waited a while, one value *drains*: new async requests for it are held back, it closes
 * after its last borrow, and those held back load it afresh.
 *
 * A drain may never end: a holder may keep its guard for good, or await a request that is held back.
 * So if no borrow of the value ends for a whole period, those held back are let in and another value
 * is tried. The period doubles each time for that value, so that slow requests are outlasted too.
 */
import { after, inBackgroundAfter, type Stop } from "../waiting/timers.js";
import type { Entry, UsageOf } from "./entry.js";
import { drainObstacle } from "./obstacles.js";
import type { Table } from "./table.js";

/** Draining at once would reopen values that were about to fall idle by themselves. */
const STARVING_AFTER = 100;
const FIRST_PERIOD = 1000;

/** Has the requests that wait in `usage` ask for their key again. */
export type Resubmit<K, V> = (usage: UsageOf<K, V>) => void;

interface Drain<K, V> {
  readonly entry: Entry<K, V>;
  readonly usage: UsageOf<K, V>;
  readonly heldBack: UsageOf<K, V>;
}

export class Starvation<K, V> {
  readonly #table: Table<K, V>;
  readonly #resubmit: Resubmit<K, V>;
  /** How often each value has failed to drain. */
  readonly #failures = new WeakMap<Entry<K, V>, number>();
  /** The load whose wait is being timed. */
  #timed: object | undefined;
  #drain: Drain<K, V> | undefined;
  #stopTimer: Stop | undefined;

  constructor(table: Table<K, V>, resubmit: Resubmit<K, V>) {
    this.#table = table;
    this.#resubmit = resubmit;
  }

  /** `needy` is the first load in line, if there are too few places. */
  update(needy: object | undefined): void {
    const drain = this.#drain;
    if (drain && (!needy || drain.entry.state.name !== "draining")) this.#endDrain(drain);
    if (this.#drain || needy === this.#timed) return;
    this.#stopTimer?.();
    this.#timed = needy;
    if (needy) this.#stopTimer = after(STARVING_AFTER, () => this.#startDrain());
  }

  #startDrain(): void {
    this.#timed = undefined;
    let entry = this.#table.busy.oldest;
    for (let next = entry; next; next = next.newer) {
      if (this.#failuresOf(next) < this.#failuresOf(entry as Entry<K, V>)) entry = next;
    }
    // Every place is loading or on its way out. The next change starts the wait again.
    if (!entry) return;

    const heldBack = this.#table.newUsage(entry);
    heldBack.delay = { obstacle: () => drainObstacle(this.#table, drain.usage) };
    const drain = { entry, usage: entry.state.usage as UsageOf<K, V>, heldBack };
    this.#drain = drain;
    let isKeptAlive = false;
    entry.state = {
      name: "draining",
      usage: drain.usage,
      heldBack,
      holdBack: (exclusive, wait) => {
        // A holder may be waiting for this request, and then only the timer keeps the process alive.
        if (!isKeptAlive) this.#watch(drain, after);
        isKeptAlive = true;
        return heldBack.request(exclusive, wait);
      },
    };
    this.#watch(drain, inBackgroundAfter);
  }

  #watch(drain: Drain<K, V>, startTimer: typeof after): void {
    const { entry, usage } = drain;
    const [users, failures] = [usage.userCount, this.#failuresOf(entry)];
    this.#stopTimer?.();
    this.#stopTimer = startTimer(FIRST_PERIOD * 2 ** failures, () => {
      if (usage.userCount < users) return this.#watch(drain, startTimer);
      this.#failures.set(entry, failures + 1);
      this.#endDrain(drain);
      this.#table.settleUnattended();
    });
  }

  #endDrain({ entry, usage, heldBack }: Drain<K, V>): void {
    this.#stopTimer?.();
    this.#drain = undefined;
    if (entry.state.name === "draining") entry.state = { name: "in use", usage };
    const { state } = entry;
    const isBroken = state.name === "retired" && state.reason === "discarded";
    if (!state.usage || isBroken) this.#resubmit(heldBack);
    else {
      heldBack.moveRequestsTo(usage);
      usage.review();
    }
  }

  #failuresOf(entry: Entry<K, V>): number {
    return this.#failures.get(entry) ?? 0;
  }
}
