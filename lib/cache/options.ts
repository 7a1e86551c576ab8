import {
  badArgument,
  badNumber,
  checkFunction,
  checkOptions,
  labelFrom,
} from "../errors/arguments.js";
import { describe } from "../errors/describe.js";
import type { Signal } from "../waiting/wait.js";

/** The runtime's own `AbortSignal` type, where the program has one. */
type LoadSignal = typeof globalThis extends { AbortSignal: { prototype: infer Own } }
  ? Own
  : Signal;

/** Why a value left a `CellCache`, as its `dispose` option is told. */
export type DisposeReason =
  "evicted" | "expired" | "idle" | "deleted" | "discarded" | "replaced" | "abandoned" | "shutdown";

// The cache always passes one `reason` and one `context`. They are typed as rest parameters so that
// a callback may require them, and code that wraps a callback may still leave them out.

/** Options of a `CellCache`. Its constructor also takes them with `maxOpen` in place of `max`. */
export interface CellCacheOptions<K, V> {
  /** How many values to keep. 0 and `Infinity` are allowed. Values in use may exceed it. */
  max: number;
  /** How many values may be open, from the start of a load to the end of a close. Loads wait. */
  maxOpen?: number | undefined;
  /** Loads a key only once its earlier values are gone. For what locks, binds or saves on close. */
  onePerKey?: boolean | undefined;
  /** The milliseconds for which a value is served after it is stored. It starts no timer. */
  ttl?: number | undefined;
  /** The milliseconds without a use after which a value is closed. */
  idleTimeout?: number | undefined;
  /** The milliseconds that one load may take, after which its callers get `TIMEOUT`. */
  loadTimeout?: number | undefined;
  /** Makes the value for a key that an async form misses. `signal` aborts once no one waits. */
  load?: ((key: K, context: { signal: LoadSignal }) => V | PromiseLike<V>) | undefined;
  /**
   * Ends a value that has left the cache and is no longer borrowed.
   * Default: the value's own `Symbol.dispose` or `Symbol.asyncDispose`.
   */
  dispose?: ((value: V, key: K, ...reason: DisposeReason[]) => unknown) | undefined;
  /**
   * Receives what disposers throw, and the cache's warnings, such as a `TIMEOUT` for a close that
   * does not end. Without it, the first are thrown and the second are printed.
   */
  onError?: ((error: unknown, ...context: { key: K }[]) => void) | undefined;
  /** Names the cache in errors and diagnostics. */
  label?: string | undefined;
}

/** The options with `max` left out, which needs another limit. */
export type OptionsWithoutMax<K, V> = Omit<CellCacheOptions<K, V>, "max"> & {
  max?: number | undefined;
  maxOpen: number;
};

/** Checked options. A limit that was not given is `Infinity`. */
export interface Settings<K, V>
  extends Pick<CellCacheOptions<K, V>, "load" | "dispose" | "onError" | "label"> {
  readonly max: number;
  readonly maxOpen: number;
  readonly onePerKey: boolean;
  readonly ttl: number;
  readonly idleTimeout: number;
  readonly loadTimeout: number;
}

const CALL = "new CellCache";

function countFrom(name: string, least: number, count: number | undefined): number {
  if (count === Infinity || (Number.isInteger(count) && (count as number) >= least)) {
    return count as number;
  }
  const expected = `${name} to be a whole number from ${least}, or Infinity`;
  throw badNumber(
    CALL,
    count === undefined ? `${expected}, unless maxOpen is given` : expected,
    count,
  );
}

function durationFrom(name: string, duration = Infinity): number {
  if (typeof duration === "number" && duration > 0) return duration;
  throw badNumber(CALL, `${name} to be more than 0 milliseconds`, duration);
}

/** A checked copy of `options`, which later changes to them do not reach. */
export function settingsFrom<K, V>(
  options: CellCacheOptions<K, V> | OptionsWithoutMax<K, V>,
): Settings<K, V> {
  checkOptions(CALL, options, "{ max }");
  const { maxOpen, onePerKey = false, load, dispose, onError } = options;
  const { max = maxOpen === undefined ? undefined : Infinity } = options;
  if (typeof onePerKey !== "boolean") {
    throw badArgument(CALL, "onePerKey to be true or false", describe(onePerKey));
  }
  const limits = {
    max: countFrom("max", 0, max),
    maxOpen: maxOpen === undefined ? Infinity : countFrom("maxOpen", 1, maxOpen),
    ttl: durationFrom("ttl", options.ttl),
    idleTimeout: durationFrom("idleTimeout", options.idleTimeout),
    loadTimeout: durationFrom("loadTimeout", options.loadTimeout),
  };
  for (const [name, fn] of Object.entries({ load, dispose, onError })) {
    if (fn !== undefined) checkFunction(CALL, fn, name);
  }
  return { ...limits, onePerKey, load, dispose, onError, label: labelFrom(CALL, options) };
}
