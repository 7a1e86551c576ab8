import {
  CellCache,
  type CellCacheOptions,
  type CellCacheStats,
  type DisposeReason,
  type Wait,
} from "cellguard";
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
// @ts-expect-error: one of max, maxOpen and maxWeight is needed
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
exact<number | undefined>()(first.ttl);

// `disposeAsync` takes a deadline, and still fits where it is given anything else.
void limited.disposeAsync({ timeout: 5 });
export const listener: (signal: string) => unknown = limited.disposeAsync.bind(limited);

// `weigh` and `ttl` are given what `load` returns.
const weighed = new CellCache({
  maxWeight: 5,
  load: async (key: string) => ({ list: [key] }),
  weigh: (value, key) => value.list.length + key.length,
  ttl: (value, key) => value.list.length + key.length,
  refreshAfter: 5,
});
exact<CellCache<string, { list: string[] }>>()(weighed);
exact<CellCache<string, Date>>()(
  new CellCache<string, Date>({ max: 1, ttl: (it) => it.getTime() }),
);
// @ts-expect-error: a weight is needed at once
new CellCache({ maxWeight: 1, weigh: async () => 1 });

// What takes no borrow gives the reader's view.
exact<CellCacheStats>()(weighed.stats());
// @ts-expect-error: it is read-only
weighed.peek("a")?.list.push("b");
// @ts-expect-error: it is read-only
for (const { list } of weighed.values()) list.push("b");
exact<[string, number][]>()([...limited.entries()]);

// `set` takes a ttl, and still fits where it is given a third argument of another kind.
limited.set("a", 1, { ttl: 5 });
// @ts-expect-error: the option is named ttl
limited.set("a", 1, { maxAge: 5 });
new Map([[1, "a"]]).forEach(limited.set, limited);
["a"].map(limited.set.bind(limited));
const originalSet = limited.set.bind(limited);
limited.set = (...args) => originalSet(...args);

// An async form takes a load of the cache's types, and any `Wait` as before.
declare const wait: Wait;
void limited.withAsync("a", String, {
  ...wait,
  load: (key, { signal }) => key.length + Number(signal.aborted),
});
void limited.borrowAsync("a", wait);
// @ts-expect-error: the load must give a value of the cache's type
void limited.borrowMutAsync("a", { load: () => "b" });
