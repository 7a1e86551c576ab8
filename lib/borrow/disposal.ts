/// <reference lib="esnext.disposable" preserve="true" />
import { badArgument } from "./arguments.js";
import { isObject } from "./describe.js";

// Where the runtime lacks these symbols, esbuild and Babel look for the registered ones.
export const disposeKey: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
export const asyncDisposeKey: typeof Symbol.asyncDispose =
  Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/** Something released by `using` or by calling `dispose()`. */
export type Releasable = Disposable & { dispose(): void };

/** Gives `target` both spellings of disposal. */
export const releasable = <T extends object>(target: T, dispose: () => void): T & Releasable =>
  Object.assign(target, { dispose, [disposeKey]: dispose });

type Resource = Partial<Disposable & AsyncDisposable> | undefined;

export const hasDispose = (thing: unknown): thing is Disposable =>
  typeof (thing as Resource)?.[disposeKey] === "function";

export const hasAsyncDispose = (thing: unknown): thing is AsyncDisposable =>
  typeof (thing as Resource)?.[asyncDisposeKey] === "function";

export const isDisposable = (thing: unknown): boolean =>
  hasDispose(thing) || hasAsyncDispose(thing);

/** Whether `thing` can be disposed only by waiting. */
export const needsAwait = (thing: unknown): boolean => !hasDispose(thing) && hasAsyncDispose(thing);

/** Where `Symbol.dispose` is missing, `{ [Symbol.dispose]() {} }` has a method named "undefined". */
export function checkDisposer(thing: unknown): void {
  if (!isObject(thing) || !("undefined" in thing)) return;
  if (typeof thing.undefined !== "function" || isDisposable(thing)) return;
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
