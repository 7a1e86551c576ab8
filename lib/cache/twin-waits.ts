import type { Stop } from "../waiting/timers.js";
import { sameKey, type UsageOf } from "./entry.js";
import { patiently } from "./reports.js";
import type { Table } from "./table.js";
import type { Twins } from "./twins.js";

/**
 * Limits the wait of a request for those who hold its value from before the key was loaded again.
 * A task may delete the key that it holds and ask for it afresh, and if `load` then returns the very
 * object that the task is holding, it would wait for itself.
 */
export class TwinWaits<K, V> {
  readonly #table: Table<K, V>;
  readonly #twins: Twins<K, V>;
  readonly #timers = new Map<UsageOf<K, V>, Stop>();

  constructor(table: Table<K, V>) {
    this.#table = table;
    this.#twins = table.identities.twins;
  }

  /** Call after any change in who holds or wants `usage` or its twins. */
  update(usage: UsageOf<K, V>): void {
    const isKeptOut = usage.waiting > 0 && !usage.isBorrowed && !usage.delay;
    const rival = isKeptOut && this.#twins.rivalOf(usage.entry, true);
    if (!rival || !sameKey(rival.entry.key, usage.entry.key)) {
      this.#timers.get(usage)?.();
      this.#timers.delete(usage);
    } else if (!this.#timers.has(usage)) {
      this.#timers.set(
        usage,
        patiently(() => this.#runOut(usage)),
      );
    }
  }

  #runOut(usage: UsageOf<K, V>): void {
    this.#timers.delete(usage);
    const others = this.#twins.concernedBy(usage);
    this.#twins.leave(usage.entry);
    for (const each of [usage, ...others]) each.review();
    this.#table.settleUnattended();
    this.#table.reports.outOfPatience(
      usage.entry.key,
      "the same value is still held by someone who had it before it was deleted, replaced or expired, " +
        "so new borrows no longer wait for that holder. Is a task waiting for itself? To wait for as " +
        "long as it takes, set onePerKey.",
    );
  }
}
