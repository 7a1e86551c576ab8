import { borrowError } from "../errors/cell-error.js";
import { KeyName } from "../errors/key-name.js";
import type { Ages } from "./ages.js";
import type { Entry } from "./entry.js";
import { STUCK_AFTER } from "./reports.js";
import type { Table } from "./table.js";

/** A refresh may well be missed once or twice, between reads that are far apart. */
const LEAST_MISSES = 3;

/** The reads that have found one value due for a refresh. */
interface Episode {
  /** When the value became due. If that changes, it has been renewed or a failure has been reported. */
  readonly due: number;
  readonly firstRead: number;
  misses: number;
  isReported: boolean;
}

/**
 * A refresh gives way to writers and to `maxOpen`. If that goes on, readers get an ever older value
 * and nothing fails, so this says so.
 */
export class MissedRefreshes<K, V> {
  readonly #table: Table<K, V>;
  readonly #episodes = new WeakMap<Entry<K, V>, Episode>();

  constructor(table: Table<K, V>) {
    this.#table = table;
  }

  /** A reader has found `entry` due for a refresh, and none is running. */
  note(entry: Entry<K, V>): void {
    const { ages, name, reports } = this.#table;
    const now = (ages as Ages<K, V>).lastReading;
    const episode = this.#episodes.get(entry);
    if (episode?.due !== entry.freshUntil) {
      this.#episodes.set(entry, {
        due: entry.freshUntil,
        firstRead: now,
        misses: 0,
        isReported: false,
      });
      return;
    }
    episode.misses++;
    if (
      episode.isReported ||
      episode.misses < LEAST_MISSES ||
      now - episode.firstRead < STUCK_AFTER
    )
      return;
    episode.isReported = true;
    const reason =
      `after ${STUCK_AFTER} ms, readers still get the old value. ` +
      "Each refresh has found no free place under maxOpen, or has given way to a writer.";
    reports.warn(
      borrowError("TIMEOUT", "refresh", new KeyName(name, entry.key), reason),
      entry.key,
    );
  }
}
