import type { Stop } from "../waiting/timers.js";
import type { Entry } from "./entry.js";
import { MultiMap } from "./multi-map.js";
import { patiently } from "./reports.js";
import type { Table } from "./table.js";

interface Late<K, V> {
  readonly entry: Entry<K, V>;
  readonly serial: number;
  readonly stopTimer: Stop;
}

/**
 * The results of abandoned loads. One stays open while a newer load of its key runs, since that may
 * return the same object. But the newer load may also be waiting for it, as for the only connection
 * of a pool. So when patience runs out it is closed all the same, and so is each further result of
 * that key until its loads have all ended.
 */
export class LateResults<K, V> {
  readonly #table: Table<K, V>;
  readonly #kept = new MultiMap<K, Late<K, V>>();

  readonly #impatient = new Set<K>();

  constructor(table: Table<K, V>) {
    this.#table = table;
  }

  add(entry: Entry<K, V>, serial: number): void {
    const { disposals, outgoing, reports } = this.#table;
    const { key, value } = entry;
    disposals.keep(key, value);
    entry.state = { name: "late" };
    outgoing.add(entry);
    if (
      !disposals.appliesTo(value) ||
      this.#impatient.has(key) ||
      this.#newestLoadOf(key) < serial
    ) {
      this.#table.dismiss(entry, "abandoned");
      return;
    }
    const stopTimer = patiently(() => {
      this.#impatient.add(key);
      for (const late of this.#kept.get(key)) this.#dismiss(late);
      this.#table.settleUnattended();
      reports.outOfPatience(
        key,
        "its load is still running. The result of an earlier, abandoned load was kept open in case " +
          "this one returns it too, and is now let go.",
      );
    });
    this.#kept.add(key, { entry, serial, stopTimer });
  }

  /** A load of `key` has ended. */
  review(key: K): void {
    if (this.#table.loading.get(key).size === 0) this.#impatient.delete(key);
    const kept = this.#kept.get(key);
    if (kept.size === 0) return;
    const newest = this.#newestLoadOf(key);
    for (const late of kept) if (late.serial > newest) this.#dismiss(late);
  }

  #dismiss(late: Late<K, V>): void {
    late.stopTimer();
    this.#kept.delete(late.entry.key, late);
    this.#table.dismiss(late.entry, "abandoned");
  }

  /** The highest serial among the loads of `key` that are running, or 0. */
  #newestLoadOf(key: K): number {
    let newest = 0;
    for (const { state } of this.#table.loading.get(key)) {
      newest = Math.max(newest, (state as { serial: number }).serial);
    }
    return newest;
  }
}
