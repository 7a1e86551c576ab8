import { CellCache, type CellCacheOptions, type DisposeReason } from "cellguard";
import { exact } from "./expect.js";

// Keys and values are inferred from `load`, with either limit.
const limited = new CellCache({
  maxOpen: 5,
  load: async (key: string) => key.length,
  dispose(value, key, reason) {
    exact<number>()(value);
    exact<string>()(key);
    exact<DisposeReason>()(reason);
  },
  onError: (_, { key }) => exact<string>()(key),
});
exact<CellCache<string, number>>()(limited);
exact<CellCache<string, Date>>()(new CellCache({ max: 1, dispose(_: Date, __: string) {} }));
// @ts-expect-error: one of max and maxOpen is needed
new CellCache({ idleTimeout: 5 });
// @ts-expect-error: the value must be of the cache's type
limited.discard("a", "b");
// @ts-expect-error: the test cannot wait
limited.deleteWhere(async () => true);

// Options can be read, extended and wrapped, with or without the callbacks' last arguments.
export interface Mine extends CellCacheOptions<string, number> {
  name: string;
}
export function wrapped<K, V>(options: CellCacheOptions<K, V>): CellCache<K, V> {
  const brief: ((value: V, key: K) => unknown) | undefined = options.dispose;
  return new CellCache({
    ...options,
    max: options.max * 2,
    dispose: (value, key, reason) => [options.dispose?.(value, key, reason), brief?.(value, key)],
    onError: (error) => options.onError?.call(options, error),
  });
}
export const forwarded = (it: Mine): Mine => ({ ...it, dispose: (...all) => it.dispose?.(...all) });
declare const first: ConstructorParameters<typeof CellCache>[0];
exact<number>()(first.max);

// `disposeAsync` takes a deadline, and still fits where it is given anything else.
void limited.disposeAsync({ timeout: 5 });
export const listener: (signal: string) => unknown = limited.disposeAsync.bind(limited);
