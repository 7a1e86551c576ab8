import { borrowError } from "../errors/cell-error.js";
import { KeyName } from "../errors/key-name.js";
import { after, inBackgroundAfter, type Stop } from "../waiting/timers.js";
import type { CacheName } from "./names.js";
import type { DisposeReason, Settings } from "./options.js";

/** For how many milliseconds the cache waits for a close or a load that may never end. */
const PATIENCE = 5000;

/** After how many milliseconds it mentions a wait that it cannot end. */
export const STUCK_AFTER = 30_000;

// Taken as the package loads, which is before a test fakes them.
const { setTimeout: setRealTimeout, clearTimeout: clearRealTimeout } = globalThis;

/**
 * Calls `fn` when patience has run out. If a test has faked the timers and never advances them, a real
 * timer calls it instead, unless the fakes have been removed by then.
 */
export function patiently(fn: () => void): Stop {
  const installed = setTimeout;
  const fire = (): void => {
    stop();
    fn();
  };
  const stopTimer = after(PATIENCE, fire);
  const backup =
    installed === setRealTimeout
      ? undefined
      : setRealTimeout(() => setTimeout === installed && fire(), PATIENCE);
  const stop = (): void => {
    stopTimer();
    clearRealTimeout(backup);
  };
  return stop;
}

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
      else this.warnOfFailure(error, key, "the disposer of");
    } catch (unclaimed) {
      if (this.collected) this.collected.push(unclaimed);
      // An abandoned value was never stored, so the call that is under way may have nothing to do with it.
      else if (reason === "abandoned") void Promise.reject(unclaimed);
      else throw unclaimed;
    }
  }

  /** Says that the cache has stopped waiting for something of `key`. */
  outOfPatience(key: K, reason: string): void {
    this.#warnOfWait(key, `after ${PATIENCE} ms, ${reason}`);
  }

  /** Reports a wait if it lasts so long that it is probably stuck. The wait goes on. */
  watchWait(describe: () => [key: K, obstacle: string]): Stop {
    return inBackgroundAfter(STUCK_AFTER, () => {
      const [key, obstacle] = describe();
      this.#warnOfWait(key, `after ${STUCK_AFTER} ms, ${obstacle} The wait goes on.`);
    });
  }

  /** Passes on an error of the cache's own that belongs to no call. It never throws. */
  warn(error: Error, key: K): void {
    this.#pass(error, key, () => console.warn(`cellguard: ${error.message}`));
  }

  /** Like `warn`, for what the user's code threw. `what` goes before the key, as in "the disposer of". */
  warnOfFailure(error: unknown, key: K, what: string): void {
    const text = `${what} ${this.#nameOf(key).describe()} failed:`;
    this.#pass(error, key, () => console.warn("cellguard:", text, error));
  }

  #pass(error: unknown, key: K, print: () => void): void {
    unattended(() => (this.#settings.onError ? this.#settings.onError(error, { key }) : print()));
  }

  #warnOfWait(key: K, reason: string): void {
    const error = borrowError("TIMEOUT", "wait for", this.#nameOf(key), reason);
    this.warn(error, key);
  }

  #nameOf(key: K): KeyName {
    return new KeyName(this.#name, key);
  }
}
