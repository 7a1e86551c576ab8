import type { Obstacle } from "../borrow/tracer.js";
import { isPlain } from "../errors/arguments.js";
import { borrowError } from "../errors/cell-error.js";
import { type Caller, TeardownCallers } from "../waiting/teardown-callers.js";
import type { Stop } from "../waiting/timers.js";
import { checkWait, type Limits, limit, seemsToBeWait, type Wait } from "../waiting/wait.js";
import type { Entry } from "./entry.js";
import type { Loads } from "./loads.js";
import { first } from "./multi-map.js";
import { describeEntries } from "./obstacles.js";
import { patiently } from "./reports.js";
import type { Table } from "./table.js";

/**
 * `argument`, if it is meant as a `Wait`. As a listener or a test hook, `disposeAsync` is given
 * other things: a signal's name, an event, a test's context, `{ signal: "SIGTERM" }`.
 */
export function waitFrom(argument: unknown): Wait | undefined {
  if (!seemsToBeWait(argument)) return undefined;
  // A test's context has a `signal`, and a server has a `timeout`.
  return isPlain(argument) || argument instanceof AbortController ? argument : undefined;
}

/** The end of a cache, and those who wait until nothing of it is open. */
export class Shutdown<K, V> {
  readonly #table: Table<K, V>;
  readonly #loads: Loads<K, V>;
  readonly #callers = new TeardownCallers();
  /**
   * Whether patience covers closes too. It does where a program has only called `dispose()`, and
   * may rely on a later `disposeAsync()` to return although a disposer never does.
   */
  #givesUpOnCloses = false;
  #stopPatience: Stop | undefined;
  /** The entries that are no longer waited for, because patience has run out. */
  #givenUp = new Set<Entry<K, V>>();

  constructor(table: Table<K, V>, loads: Loads<K, V>) {
    this.#table = table;
    this.#loads = loads;
  }

  /** For `dispose()`. */
  begin(): void {
    this.#givesUpOnCloses = true;
    this.#begin({ isAttended: true });
  }

  /** For `disposeAsync()`. The teardown begins whatever is wrong with `wait`. */
  beginAndWait(wait: Wait | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      let limits: Limits | undefined;
      const stopWatching = wait?.timeout === undefined ? this.#watch() : undefined;
      const stopWaiting = (): void => {
        limits?.stop();
        stopWatching?.();
      };
      const caller: Caller = { resolve, reject, stopWaiting };
      this.#callers.add(caller);
      this.#table.reports.collected = this.#callers.errors;
      this.#table.disposals.prefersAsync = true;
      if (wait) this.#givesUpOnCloses = false;
      if (wait) limits = this.#limit(caller, wait);
      this.#begin({ isAttended: this.#callers.has(caller) });
      if (wait?.timeout === 0) this.#expire(caller, 0);
    });
  }

  obstacle(): Obstacle {
    const open = describeEntries(this.#remaining(), this.#remainingCount);
    return {
      kind: "shutdown",
      text: `not everything has closed: ${open}.`,
      subjects: [this.#table.name],
    };
  }

  get #remainingCount(): number {
    return this.#table.openCount + this.#loads.order.queued.size;
  }

  *#remaining(): Generator<Entry<K, V>> {
    yield* this.#table.openEntries();
    for (const { entry } of this.#loads.order.queued.values()) yield entry;
  }

  #begin({ isAttended }: { isAttended: boolean }): void {
    const table = this.#table;
    if (!table.isShutDown) {
      table.watchers.push(() => this.#update());
      this.#loads.overtakeAll("shutdown");
      table.shutDown();
      this.#loads.abandonRefreshes();
    }
    // If its caller has given up already, a disposer's error has no one to go to.
    if (isAttended) table.settle();
    else table.settleUnattended();
  }

  #watch(): Stop {
    return this.#table.reports.watchWait(() => {
      const { key } = first(this.#remaining()) as Entry<K, V>;
      return [key, `disposeAsync() is still waiting, and ${this.obstacle().text}`];
    });
  }

  #limit(caller: Caller, wait: Wait): Limits | undefined {
    const giveUp = (error: unknown): void => this.#giveUp(caller, error);
    try {
      checkWait("disposeAsync", wait);
      return limit(wait, giveUp, (timeout) => this.#expire(caller, timeout));
    } catch (error) {
      giveUp(error);
      return undefined;
    }
  }

  #expire(caller: Caller, timeout: number): void {
    if (!this.#callers.has(caller)) return;
    const reason = `after ${timeout} ms, ${this.obstacle().text} The teardown goes on.`;
    this.#giveUp(caller, borrowError("TIMEOUT", "finish disposing", this.#table.name, reason));
  }

  #update(): void {
    const count = this.#remainingCount;
    const mayNeverEnd =
      this.#loads.abandoned + (this.#givesUpOnCloses ? this.#table.disposals.size : 0);
    const isOver =
      count <= this.#givenUp.size && [...this.#remaining()].every((it) => this.#givenUp.has(it));
    if (isOver) {
      this.#callers.finish();
      this.#stopAttending();
    }
    if (this.#callers.size > 0 && count === mayNeverEnd) {
      this.#stopPatience ??= patiently(() => this.#runOutOfPatience());
    } else this.#stopWaiting();
  }

  #stopWaiting(): void {
    this.#stopPatience?.();
    this.#stopPatience = undefined;
  }

  #runOutOfPatience(): void {
    const remaining = [...this.#remaining()];
    for (const { key, state } of remaining) {
      const what =
        state.name === "closing" ? "it is still closing" : "an abandoned load is still running";
      this.#table.reports.outOfPatience(key, `${what}, so disposeAsync() no longer waits for it.`);
    }
    this.#givenUp = new Set(remaining);
    this.#update();
  }

  #giveUp(caller: Caller, error: unknown): void {
    this.#callers.giveUp(caller, error);
    if (this.#callers.size === 0) this.#stopAttending();
  }

  /** No caller is left, so the errors of later disposers go the usual way. */
  #stopAttending(): void {
    this.#table.reports.collected = undefined;
    this.#stopWaiting();
  }
}
