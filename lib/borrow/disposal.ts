/// <reference lib="esnext.disposable" preserve="true" />

/** Where the runtime lacks the symbol, esbuild and Babel look for this registered one. */
export const disposeKey: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");

/** Something released by `using` or by calling `dispose()`. */
export type Releasable = Disposable & { dispose(): void };

/** Gives `target` both spellings of disposal. */
export const releasable = <T extends object>(target: T, dispose: () => void): T & Releasable =>
  Object.assign(target, { dispose, [disposeKey]: dispose });
