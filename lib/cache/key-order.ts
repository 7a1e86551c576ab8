import type { Stop } from "../waiting/timers.js";
import type { Entry } from "./entry.js";
import type { Load } from "./load.js";
import { first, MultiMap } from "./multi-map.js";
import { patiently } from "./reports.js";
import type { Table } from "./table.js";

/**
 * Keeps a load waiting for the earlier values of its key: for those that are closing, since a
 * disposer may be saving what the load will read, and under `onePerKey` for all that are open.
 */
export class KeyOrder<K, V> {
  /** Every queued load, whatever it waits for. */
  readonly queued: MultiMap<K, Load<K, V>> = new MultiMap();
  readonly #table: Table<K, V>;
  /** The closes that have been reported for taking too long. */
  readonly #overdue = new WeakSet<Entry<K, V>>();
  /**
   * The patience for each key. A timer goes on after the load that started it has been abandoned.
   * Otherwise callers with short timeouts would each start it afresh, and it would never run out.
   */
  readonly #timers = new Map<K, Stop>();

  constructor(table: Table<K, V>) {
    this.#table = table;
  }

  /** An entry that must be gone before `load` starts, if there is one. */
  blockerOf({ key, askedForBy }: Load<K, V>): Entry<K, V> | undefined {
    const { loading, outgoing, disposals, settings } = this.#table;
    if (!settings.onePerKey) return this.awaitedClose(key, askedForBy);
    return first(outgoing.byKey.get(key)) ?? first(loading.get(key)) ?? first(disposals.of(key));
  }

  /** A load of `key` has found that it must wait. */
  startPatience(key: K): void {
    if (this.#table.settings.onePerKey || this.#timers.has(key)) return;
    this.#timers.set(
      key,
      patiently(() => this.#runOut(key)),
    );
  }

  /** An entry of `key` is gone. */
  changed(key: K): void {
    if (this.queued.size > 0) for (const load of this.queued.get(key)) load.wake();
    if (this.#timers.size === 0 || !this.#timers.has(key) || this.awaitedClose(key)) return;
    this.#timers.get(key)?.();
    this.#timers.delete(key);
  }

  /** A close of `key` that loads must wait for, if there is one. */
  awaitedClose(key: K, except?: Entry<K, V>): Entry<K, V> | undefined {
    if (this.#table.disposals.size === 0) return undefined;
    for (const entry of this.#table.disposals.of(key)) {
      if (entry !== except && !this.#overdue.has(entry)) return entry;
    }
    return undefined;
  }

  #runOut(key: K): void {
    const { disposals, reports } = this.#table;
    for (const entry of disposals.of(key)) this.#overdue.add(entry);
    this.changed(key);
    reports.outOfPatience(
      key,
      "its previous value is still closing, so loads no longer wait for it. Does the disposer wait " +
        "for its own key? To wait for as long as it takes, set onePerKey.",
    );
  }
}
