import { badNumber, checkFunction, checkOptions, labelFrom } from "../borrow/arguments.js";
import type { Signal } from "../waiting/wait.js";

/** The runtime's own `AbortSignal` type, where the program has one. */
type LoadSignal = typeof globalThis extends { AbortSignal: { prototype: infer Own } }
  ? Own
  : Signal;

/** Options of a `CellCache`. */
export interface CellCacheOptions<K, V> {
  /** How many values to keep. 0 and `Infinity` are allowed. Values in use may exceed it. */
  max: number;
  /** The milliseconds for which a value is served after it is stored. There is no timer. */
  ttl?: number | undefined;
  /** Makes the value for a key that an async form misses. `signal` aborts once no one waits. */
  load?: ((key: K, context: { signal: LoadSignal }) => V | PromiseLike<V>) | undefined;
  /**
   * Ends a value that has left the cache and is no longer borrowed.
   * Default: the value's own `Symbol.dispose` or `Symbol.asyncDispose`.
   */
  dispose?: ((value: V, key: K) => unknown) | undefined;
  /** Receives what disposers throw. Without it, the call that caused the disposal throws it. */
  onError?: ((error: unknown) => void) | undefined;
  /** Names the cache in errors and diagnostics. */
  label?: string | undefined;
}

/** A checked copy of `options`, which later changes to them do not reach. */
export function settingsFrom<K, V>(options: CellCacheOptions<K, V>): CellCacheOptions<K, V> {
  const call = "new CellCache";
  checkOptions(call, options, "{ max }");
  const { max, ttl, load, dispose, onError } = options;
  if (max !== Infinity && !(Number.isInteger(max) && max >= 0)) {
    throw badNumber(call, "max to be a whole number from 0, or Infinity", max);
  }
  if (ttl !== undefined && !(typeof ttl === "number" && ttl > 0)) {
    throw badNumber(call, "ttl to be more than 0 milliseconds", ttl);
  }
  for (const [name, fn] of Object.entries({ load, dispose, onError })) {
    if (fn !== undefined) checkFunction(call, fn, name);
  }
  return { max, ttl, load, dispose, onError, label: labelFrom(call, options) };
}
