import { AsyncCell, AtomicCell, KeyedLock, LazyCell, OnceCell, type Wait } from "cellguard";

const queue = new AsyncCell<number[]>([]);
const shared = new AtomicCell<number[]>([]);
const plain: Wait = { timeout: 1 };

queue.withMutAsync((jobs) => jobs.shift(), { until: (jobs) => jobs.length > 0 });
queue.borrowAsync(plain);
shared.withMutBlocking((jobs) => jobs.shift(), { until: (jobs) => jobs.length > 0, timeout: 1 });
// @ts-expect-error A condition sees what a reader sees.
queue.borrowMutAsync({ until: (jobs) => jobs.push(1) > 0 });
// @ts-expect-error A condition must answer at once.
shared.borrowAsync({ until: async () => true });
// @ts-expect-error A blocked thread cannot see a signal.
shared.borrowBlocking({ signal: undefined });

const lock = new KeyedLock();
lock.borrowAllAsync({ read: ["a"] as const, write: ["b"] });
// @ts-expect-error The keys are strings unless the lock says otherwise.
lock.tryBorrow(1);
// @ts-expect-error Several keys need borrowAllAsync.
lock.withMutAsync(["a", "b"], String);
// @ts-expect-error A key has no value for a condition to test.
lock.borrowAsync("a", { until: () => true });
lock.borrowMutAsync("a").then((guard) => {
  // @ts-expect-error The value is the key, and cannot be assigned.
  guard.value = "b";
});

export const label: string | undefined = new LazyCell(Date.now).label;

/** A subclass may declare a label of its own. */
export class Named extends OnceCell<number> {
  override label = "mine";
}
