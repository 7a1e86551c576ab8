/*
 * A refresh is a load that no caller waits for, of a key that is still stored. It ends in one of four ways:
 *
 * - Its result is stored, as if by `set`.
 * - It is overtaken by a `set`, a `delete` or a writer, and its result is disposed.
 * - It fails, which is reported, and the old value stays.
 * - The old value leaves and a caller misses the key. The refresh is then that caller's ordinary load.
 */
import type { Ages } from "./ages.js";
import type { Entry } from "./entry.js";
import type { KeyOrder } from "./key-order.js";
import type { Load } from "./load.js";
import { MissedRefreshes } from "./missed-refreshes.js";
import { first } from "./multi-map.js";
import type { Table } from "./table.js";

/** Knows which loads are refreshes, and when another may start. `loads.ts` runs them. */
export class Refreshes<K, V> {
  readonly missed: MissedRefreshes<K, V>;
  readonly #table: Table<K, V>;
  readonly #order: KeyOrder<K, V>;
  readonly #running = new Map<K, Load<K, V>>();

  constructor(table: Table<K, V>, order: KeyOrder<K, V>) {
    this.#order = order;
    this.#table = table;
    this.missed = new MissedRefreshes(table);
  }

  get any(): Load<K, V> | undefined {
    return first(this.#running.values());
  }

  of(key: K): Load<K, V> | undefined {
    return this.#running.get(key);
  }

  /** For a key that has none running. A refresh never waits. If it cannot start now, a later reader starts it. */
  mayStart({ key, state }: Entry<K, V>): boolean {
    // A reader that has had to queue is behind a writer, whose write the refresh would replace.
    if (state.usage?.waiting !== 0) return false;
    const { openCount, placesWanted, settings } = this.#table;
    if (openCount + placesWanted >= settings.maxOpen) return false;
    if (!this.#order.awaitedClose(key)) return true;
    this.#order.startPatience(key);
    return false;
  }

  add(load: Load<K, V>): void {
    this.#running.set(load.key, load);
  }

  /** With no caller to notice that a refresh hangs, the old value would be served in silence. */
  watch(load: Load<K, V>): void {
    if (this.of(load.key) !== load) return;
    const obstacle = "its refresh is still running. To end one that hangs, set loadTimeout.";
    load.stopTimer = this.#table.reports.watchWait(() => [load.key, obstacle]);
  }

  /** If `load` is a refresh, reports `error` and puts off the next refresh of its key. */
  failed(load: Load<K, V>, error: unknown): void {
    if (!this.remove(load)) return;
    const { stored, reports } = this.#table;
    const ages = this.#table.ages as Ages<K, V>;
    const entry = stored.get(load.key);
    ages.readClock();
    if (entry) ages.postponeRefresh(entry);
    reports.warnOfFailure(error, load.key, "the refresh of");
  }

  /** `load` is no longer a refresh. Says whether it was one. */
  remove(load: Load<K, V>): boolean {
    return this.of(load.key) === load && this.#running.delete(load.key);
  }
}
