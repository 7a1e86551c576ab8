import { after, type Stop } from "../waiting/timers.js";
import type { Entry } from "./entry.js";
import type { Load } from "./load.js";
import { MultiMap } from "./multi-map.js";
import { PATIENCE } from "./reports.js";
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
  /** They outlast the loads that set them, or callers with short timeouts would never get through. */
  readonly #timers = new Map<K, Stop>();

  constructor(table: Table<K, V>) {
    this.#table = table;
  }

  /** An entry that must be gone before `load` starts, if there is one. */
  blockerOf({ key, askedForBy }: Load<K, V>): Entry<K, V> | undefined {
    const { loading, outgoing, disposals, settings } = this.#table;
    if (!settings.onePerKey) return this.#awaitedClose(key, askedForBy);
    return first(outgoing.byKey.get(key)) ?? first(loading.get(key)) ?? first(disposals.of(key));
  }

  /** `load` has found that it must wait. */
  startPatience({ key, askedForBy }: Load<K, V>): void {
    // Under `onePerKey` a load waits for as long as it takes, so only a likely deadlock is reported.
    const isWatched = !this.#table.settings.onePerKey || askedForBy?.state.name === "closing";
    if (!isWatched || this.#timers.has(key) || !this.#awaitedClose(key)) return;
    this.#timers.set(
      key,
      after(PATIENCE, () => this.#runOut(key)),
    );
  }

  /** An entry of `key` is gone. */
  changed(key: K): void {
    if (this.queued.size > 0) for (const load of this.queued.get(key)) load.wake();
    if (this.#timers.size === 0 || !this.#timers.has(key) || this.#awaitedClose(key)) return;
    this.#timers.get(key)?.();
    this.#timers.delete(key);
  }

  #awaitedClose(key: K, except?: Entry<K, V>): Entry<K, V> | undefined {
    if (this.#table.disposals.size === 0) return undefined;
    for (const entry of this.#table.disposals.of(key)) {
      if (entry !== except && !this.#overdue.has(entry)) return entry;
    }
    return undefined;
  }

  #runOut(key: K): void {
    const { disposals, reports, settings } = this.#table;
    for (const entry of disposals.of(key)) this.#overdue.add(entry);
    this.changed(key);
    reports.waitedTooLong(
      key,
      settings.onePerKey
        ? "its disposer has not finished, and has asked for this key. Under onePerKey that request " +
            "waits for the disposer, so the disposer must not await it."
        : "its previous value is still closing, so loads no longer wait for it. Does the disposer " +
            "wait for its own key? To wait for as long as it takes, set onePerKey.",
    );
  }
}

function first<Item>(items: Iterable<Item>): Item | undefined {
  const [item] = items;
  return item;
}
