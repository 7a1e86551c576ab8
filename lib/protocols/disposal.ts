/// <reference lib="esnext.disposable" preserve="true" />
import { badArgument } from "../errors/arguments.js";
import { isObject } from "../errors/describe.js";

// Where the runtime lacks these symbols, esbuild and Babel look for the registered ones.
export const disposeKey: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
export const asyncDisposeKey: typeof Symbol.asyncDispose =
  Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/** Something released by `using` or by calling `dispose()`. */
export type Releasable = Disposable & { dispose(): void };

/** Makes `dispose` both the `dispose` method of `target` and its `Symbol.dispose` method. */
export function releasable<T extends object>(target: T, dispose: () => void): T & Releasable {
  const result = target as T & Releasable;
  result.dispose = dispose;
  result[disposeKey] = dispose;
  return result;
}

// Node 20 and 22 give their own objects these keys, also in a Jest sandbox that has others or none.
const nodeDisposeKey = Symbol.for("nodejs.dispose");
const nodeAsyncDisposeKey = Symbol.for("nodejs.asyncDispose");

type Disposer = (this: unknown) => unknown;
type Resource = Record<symbol, Disposer | undefined> | undefined;

const disposerOf = (thing: unknown): Disposer | undefined =>
  (thing as Resource)?.[disposeKey] ?? (thing as Resource)?.[nodeDisposeKey];

const asyncDisposerOf = (thing: unknown): Disposer | undefined =>
  (thing as Resource)?.[asyncDisposeKey] ?? (thing as Resource)?.[nodeAsyncDisposeKey];

export const hasDispose = (thing: unknown): boolean => typeof disposerOf(thing) === "function";

export const hasAsyncDispose = (thing: unknown): boolean =>
  typeof asyncDisposerOf(thing) === "function";

/** Calls the synchronous disposer of a thing that has one. */
export const disposeNow = (thing: unknown): unknown => (disposerOf(thing) as Disposer).call(thing);

/** Calls the async disposer of a thing that has one. */
export const startDisposing = (thing: unknown): unknown =>
  (asyncDisposerOf(thing) as Disposer).call(thing);

export const isDisposable = (thing: unknown): boolean =>
  hasDispose(thing) || hasAsyncDispose(thing);

/** Whether `thing` can be disposed only by waiting. */
export const needsAwait = (thing: unknown): boolean => !hasDispose(thing) && hasAsyncDispose(thing);

const lackedSymbols = !Symbol.dispose || !Symbol.asyncDispose;

/**
 * Refuses an object whose disposer could never be found. Where `Symbol.dispose` is missing,
 * `{ [Symbol.dispose]() {} }` defines a method named "undefined".
 */
export function checkDisposer(thing: unknown): void {
  if (!lackedSymbols || !isObject(thing) || !("undefined" in thing)) return;
  // An object that also has a "string" member is a table of types, such as a schema library.
  if (typeof thing.undefined !== "function" || "string" in thing || isDisposable(thing)) return;
  throw new TypeError(
    'Cannot own a value whose disposer is under the key "undefined": Symbol.dispose did not exist ' +
      'when it was defined. Import "cellguard/polyfill" before any other module.',
  );
}

/** Refuses `things` if the synchronous method named `call` could not dispose one of them. */
export function checkSync(
  call: string,
  things: unknown[],
  fix = "a SelfCell and `await using`",
): void {
  for (const thing of things) checkDisposer(thing);
  if (!things.some(needsAwait)) return;
  const got = "one that has only Symbol.asyncDispose";
  throw badArgument(call, "values that can be disposed at once", got, `Use ${fix}.`);
}
