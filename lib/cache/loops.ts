import { cellError } from "../errors/cell-error.js";
import { isObject } from "../errors/describe.js";
import { KeyName } from "../errors/key-name.js";
import { type Chain, type Closing, type Entry, sameKey } from "./entry.js";
import { first } from "./multi-map.js";
import type { Table } from "./table.js";

const LEAST_ROUNDS = 100;
const ROUNDS_PER_VALUE = 10;
/** How many microtasks a disposer's promise may take to settle after the disposer's last statement. */
const TURNS_TO_END = 5;

/** What a `set` does if its value takes the cache over a limit. */
export type IfFull = "evict" | "overfill";

type Store = (ifFull: IfFull) => void;

/**
 * Ends the loop of a disposer that stores its value again, which evicts another, whose disposer does
 * the same. A few such rounds may be meant, to keep a value or to retry a save. So only a chain that
 * goes round the whole cache many times is taken for a loop.
 */
export class Loops<K, V> {
  readonly #table: Table<K, V>;
  #lastVerdict = 0;

  constructor(table: Table<K, V>) {
    this.#table = table;
  }

  /**
   * Runs a `set` that is made while disposers run.
   * @throws `DISPOSER_LOOP`, and stores nothing, if that would keep a loop going.
   */
  set(key: K, value: V, store: Store): void {
    const { disposals, isShutDown } = this.#table;
    const { current, running } = disposals;
    const closing = current ?? first(running.get(key));
    const isSameValue = Object.is(closing?.value, value);
    if (!closing) store("evict");
    else if (!current && !isShutDown) {
      if (isSameValue) this.#setFromAnyone(closing, store);
      else store("evict");
    } else if (sameKey(closing.key, key) || (isSameValue && isObject(value))) {
      this.#setFromDisposer(key, closing.state as Closing, store);
    } else store("evict");
  }

  #setFromDisposer(key: K, close: Closing, store: Store): void {
    const error = this.#errorAfter(close.chain.rounds, key);
    if (error) throw error;
    this.#causedBy(close, { rounds: close.chain.rounds + 1 }, store);
  }

  /**
   * After an `await`, a disposer's call looks like that of anyone else who stores a value while it
   * closes. It counts as a round only if the disposer ends straight after it.
   */
  #setFromAnyone(entry: Entry<K, V>, store: Store): void {
    const close = entry.state as Closing;
    const error = this.#errorAfter(close.chain.rounds, entry.key);
    if (error) {
      if (this.#table.settings.maxOpen < Infinity) throw error;
      // This may be no loop at all, so the value is stored. If it is one, evicting nothing ends it.
      store("overfill");
      this.#table.reports.warn(error, entry.key);
      return;
    }
    // The next round may begin before it is known whether this one counts. Until then, it is taken to
    // have gone as the last one did.
    const chain = { rounds: this.#lastVerdict };
    void endsStraightAway(entry).then((hasEnded) => {
      this.#lastVerdict = chain.rounds = hasEnded ? close.chain.rounds + 1 : 0;
    });
    this.#causedBy(close, chain, store);
  }

  /** Gives `chain` to the closes that `store` causes. */
  #causedBy(close: Closing, chain: Chain, store: Store): void {
    const { disposals } = this.#table;
    const outer = disposals.cause;
    close.nextChain = chain;
    disposals.cause = close;
    try {
      store("evict");
    } finally {
      disposals.cause = outer;
    }
  }

  #errorAfter(rounds: number, key: K): Error | undefined {
    const { name, stored } = this.#table;
    if (rounds < LEAST_ROUNDS + ROUNDS_PER_VALUE * stored.size) return undefined;
    const reason =
      `disposers have stored their own values again at least ${rounds} times in a row, and each ` +
      "time that started another disposer. To keep a value in the cache, hold a borrow of it.";
    return cellError("DISPOSER_LOOP", "store", new KeyName(name, key), reason);
  }
}

/** Whether the disposer of `entry` has not finished yet, and does so with no further waiting. */
async function endsStraightAway(entry: Entry<unknown, unknown>): Promise<boolean> {
  for (let turn = 0; turn <= TURNS_TO_END; turn++) {
    await undefined;
    // A disposer that had finished before the call is seen to be gone on the first turn.
    if (entry.state.name === "gone") return turn > 0;
  }
  return false;
}
