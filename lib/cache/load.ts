import type { Link } from "../waiting/list.js";
import type { Stop } from "../waiting/timers.js";
import { Entry, GONE, type UsageOf } from "./entry.js";
import type { DisposeReason } from "./options.js";
import type { Reports } from "./reports.js";
import type { Table } from "./table.js";

/** One run of the user's `load`, from its first request until it has ended. */
export class Load<K, V> implements Link<Load<K, V>> {
  readonly key: K;
  /** A later load has a higher one. */
  readonly serial: number;
  readonly entry: Entry<K, V>;
  readonly usage: UsageOf<K, V>;
  /** Why its value will not be stored, if it will not. */
  overtaken: DisposeReason | undefined;
  /** The closing entry whose disposer asked for this load, which therefore does not wait for it. */
  askedForBy: Entry<K, V> | undefined;
  /** How many calls wait for it, and the disposers' errors that the first of them is to throw. */
  callers = 0;
  readonly errors: unknown[] = [];
  /** Its one timer: the watch for a stuck wait or refresh, or else `loadTimeout`. */
  stopTimer: Stop | undefined;
  hasTimedOut = false;

  // Its links in the line for places.
  isInLine = false;
  older: Load<K, V> | undefined;
  newer: Load<K, V> | undefined;

  readonly #reports: Reports<K, V>;
  #wake: (() => void) | undefined;
  /** Made on demand: it costs more than the rest of a load together. */
  #controller: AbortController | undefined;
  #aborted: { reason: unknown } | undefined;

  constructor(table: Table<K, V>, key: K, serial: number) {
    this.#reports = table.reports;
    this.key = key;
    this.serial = serial;
    this.entry = new Entry<K, V>(key, undefined as V, GONE);
    this.usage = table.newUsage(this.entry);
    this.entry.state = { name: "queued", usage: this.usage };
  }

  get isQueued(): boolean {
    return this.entry.state.name === "queued";
  }

  get isAbandoned(): boolean {
    return this.entry.state.name === "abandoned";
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    return this.#controller.signal;
  }

  /** Has the wait of a queued load reported, once, if it seems stuck. */
  watch(): void {
    this.stopTimer ??= this.#reports.watchWait(() => [this.key, this.usage.obstacle().text]);
  }

  /** Whether `error` only says that the load's signal was aborted. */
  isAbort(error: unknown): boolean {
    const reason = this.#aborted?.reason;
    return error === reason || (error as Error | undefined)?.name === "AbortError";
  }

  abort(reason?: unknown): void {
    this.#aborted = { reason };
    this.#controller?.abort(reason);
  }

  /**
   * Calls `retry` after the next `wake`. It goes through a promise so that `load` runs in the async
   * context of its own caller, and never in the middle of the call that made way for it.
   */
  sleep(retry: () => void): void {
    if (this.#wake) return;
    void new Promise<void>((resolve) => {
      this.#wake = resolve;
    }).then(retry);
  }

  wake(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}
