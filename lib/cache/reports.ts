import { borrowError } from "../borrow/errors.js";
import { type CacheName, EntryName } from "./names.js";
import type { DisposeReason, Settings } from "./options.js";

/** For how many milliseconds the cache waits for a close or a load that may never end. */
export const PATIENCE = 5000;

/** Runs a step that no caller waits for. What it throws becomes an unhandled rejection. */
export function unattended(step: () => void): void {
  try {
    step();
  } catch (error) {
    void Promise.reject(error);
  }
}

/** Where the errors of disposers go, and the cache's own warnings. */
export class Reports<K, V> {
  /** While a `disposeAsync` waits: the errors for it to throw. */
  collected: unknown[] | undefined;
  readonly #name: CacheName;
  readonly #settings: Settings<K, V>;

  constructor(name: CacheName, settings: Settings<K, V>) {
    this.#name = name;
    this.#settings = settings;
  }

  /** Throws `error`, unless `onError` or a waiting `disposeAsync` takes it. */
  disposerFailed(error: unknown, key: K, reason: DisposeReason): void {
    try {
      if (this.#settings.onError) this.#settings.onError(error, { key });
      else if (reason !== "discarded") throw error;
      // A broken value often fails to close, and `discard` is called from listeners that cannot catch.
      else console.warn(`cellguard: the disposer of ${this.#nameOf(key).describe()} threw.`, error);
    } catch (unclaimed) {
      if (!this.collected) throw unclaimed;
      this.collected.push(unclaimed);
    }
  }

  /** Says that the cache has waited too long for something of `key`. It never throws. */
  waitedTooLong(key: K, reason: string): void {
    const name = this.#nameOf(key);
    this.warn(borrowError("TIMEOUT", "wait for", name, `after ${PATIENCE} ms, ${reason}`), key);
  }

  /** Passes on an error that belongs to no call. It never throws. */
  warn(error: Error, key: K): void {
    unattended(() => {
      if (this.#settings.onError) this.#settings.onError(error, { key });
      else console.warn(`cellguard: ${error.message}`);
    });
  }

  #nameOf(key: K): EntryName {
    return new EntryName(this.#name, key);
  }
}
