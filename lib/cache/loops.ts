/*
 * A disposer that stores its value again evicts another, whose disposer does the same, and so on.
 * That may be meant, to keep a value or to retry a save, so only a chain that goes round the whole
 * cache many times is taken for a loop.
 */
import { isObject } from "../borrow/describe.js";
import { cellError } from "../borrow/errors.js";
import { type Closing, type Entry, sameKey } from "./entry.js";
import { EntryName } from "./names.js";
import type { Table } from "./table.js";

const LEAST_ROUNDS = 100;
const ROUNDS_PER_VALUE = 10;

/** The entry whose disposer this `set` seems to come from, if it stores that entry again. */
function storedAgain<K, V>(table: Table<K, V>, key: K, value: V): Entry<K, V> | undefined {
  const { current, running } = table.disposals;
  if (current) {
    const isSame = sameKey(current.key, key) || (isObject(value) && current.value === value);
    return isSame ? current : undefined;
  }
  // After an `await`, nothing tells a disposer's call from anyone else's.
  const [oldest] = running.get(key);
  return oldest && (table.isShutDown || Object.is(oldest.value, value)) ? oldest : undefined;
}

/**
 * Runs `store`, a `set` made while disposers run. `store` is told whether it may evict.
 * @throws `DISPOSER_LOOP`, and stores nothing, if that would keep a loop going.
 */
export function endingLoops<K, V>(
  table: Table<K, V>,
  key: K,
  value: V,
  store: (mayEvict: boolean) => void,
): void {
  const { disposals, reports, settings } = table;
  const close = storedAgain(table, key, value)?.state as Closing | undefined;
  if (close && close.round >= LEAST_ROUNDS + ROUNDS_PER_VALUE * table.stored.size) {
    const reason =
      `disposers have stored their own values again ${close.round} times in a row, and each time ` +
      "that started another disposer. To keep a value in the cache, hold a borrow of it.";
    const error = cellError("DISPOSER_LOOP", "store", new EntryName(table.name, key), reason);
    if (disposals.current || table.isShutDown || settings.maxOpen < Infinity) throw error;
    // The caller may not be a disposer, so its value is kept. Evicting nothing ends a loop too.
    store(false);
    reports.warn(error, key);
    return;
  }
  const outer = disposals.cause;
  if (close) close.nextRound = close.round + 1;
  disposals.cause = close ?? outer;
  try {
    store(true);
  } finally {
    disposals.cause = outer;
  }
}
