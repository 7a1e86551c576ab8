import { Counter, type Gate } from "../borrow/counter.js";
import { cellError } from "../borrow/errors.js";
import type { Lease } from "../borrow/lease.js";
import { checkSync, disposeAll, isDisposable, runAsync, runSync, type Task } from "./teardown.js";

/** Owners, their dependents, and the borrows that keep them from being torn down. */
export class Estate<T = unknown> implements Gate {
  readonly counter: Counter<T>;
  /** Finds dependents that came in by a write, and not through `keep`. */
  gather: (() => unknown[]) | undefined;
  #owners = new Set<unknown>();
  readonly #dependents = new Set<unknown>();
  #closed = false;
  #onFree: (() => void) | undefined;
  #teardown: Promise<unknown> | undefined;

  constructor(value: T, owners: unknown[], label?: string) {
    this.counter = new Counter(value, label, this);
    this.setOwners(owners);
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Returns the former owners that are no longer among them, and are now the caller's. */
  setOwners(owners: unknown[]): unknown[] {
    const former = [...this.#owners];
    this.#owners = new Set(owners.filter(isDisposable));
    return former.filter((owner) => !this.#owners.has(owner));
  }

  keep<D>(dependent: D): D {
    if (isDisposable(dependent) && !this.#owners.has(dependent)) this.#dependents.add(dependent);
    return dependent;
  }

  /** Oldest first. */
  dependents(): unknown[] {
    for (const dependent of this.gather?.() ?? []) this.keep(dependent);
    return [...this.#dependents];
  }

  checkOpen(): void {
    if (!this.#closed) return;
    const reason = "it was disposed, moved or taken apart. Use it before that.";
    throw cellError("CELL_CONSUMED", "use", this.counter.label, reason);
  }

  acquire(exclusive: boolean): Lease {
    this.checkOpen();
    return this.counter.acquire(exclusive);
  }

  scope<R>(exclusive: boolean, fn: (value: T) => R): R {
    this.checkOpen();
    return this.counter.scope(exclusive, fn);
  }

  write(next: unknown): unknown {
    return this.keep(next);
  }

  eased(): void {
    const onFree = this.#onFree;
    if (!onFree || this.counter.count !== 0) return;
    this.#onFree = undefined;
    onFree();
  }

  /** Disposes the dependents and, if `all`, the owners after them. */
  *drop(all: boolean, async: boolean, errors?: unknown[]): Task {
    const things = [...(all ? this.setOwners([]) : []), ...this.dependents()];
    this.#dependents.clear();
    this.counter.value = undefined as T;
    yield* disposeAll([...new Set(things)], async, errors);
  }

  /** Disposes the dependents and ends, leaving the owners to the caller unless a disposer throws. */
  dismantle(before: () => void): void {
    this.scope(true, () => {
      checkSync(this.dependents());
      before();
      runSync(this.drop(false, false));
      this.setOwners([]);
      this.#closed = true;
    });
  }

  /** Refuses new borrows, and tears down once there are none. */
  dispose(): void {
    if (this.#closed) return;
    checkSync([...this.#owners, ...this.dependents()], "`await using` or disposeAsync()");
    this.#close(() => runSync(this.drop(true, false)));
  }

  async disposeAsync(): Promise<void> {
    if (this.#closed) return void (await this.#teardown);
    const teardown = new Promise<void>((resolve) =>
      this.#close(() => resolve(runAsync(this.drop(true, true)))),
    );
    // A later call waits for the same teardown, but its errors are reported once.
    this.#teardown = teardown.catch(() => {});
    return teardown;
  }

  #close(onFree: () => void): void {
    this.#closed = true;
    this.#onFree = onFree;
    this.eased();
  }
}
