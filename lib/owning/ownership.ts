import { Counter } from "../borrow/counter.js";
import { openGate } from "../borrow/gate.js";
import type { Lease } from "../borrow/lease.js";
import { cellError, verbFor } from "../errors/cell-error.js";
import { checkDisposer, checkSync, isDisposable } from "../protocols/disposal.js";
import { TeardownCallers } from "../waiting/teardown-callers.js";
import { traced } from "../waiting/tracing.js";
import { disposeAll, runAsync, runSync, type Task } from "./teardown.js";

/** Owners, their dependents, and the borrows that keep them from being torn down. */
export class Ownership {
  readonly counter: Counter;
  /** Finds dependents that came in by a write, and not through `keep`. */
  gather: (() => unknown[]) | undefined;
  #owners = new Set<unknown>();
  readonly #dependents = new Set<unknown>();
  /** The call that ended it, once one has. */
  #closedBy: string | undefined;
  #onFree: (() => void) | undefined;
  /** Only while an async teardown is due or under way. */
  #callers: TeardownCallers | undefined;

  constructor(value: unknown, owners: unknown[], label?: string) {
    this.counter = new Counter(
      value,
      label,
      openGate(
        () => this.#released(),
        (next) => this.keep(next),
      ),
    );
    this.setOwners(owners);
  }

  get closed(): boolean {
    return this.#closedBy !== undefined;
  }

  /** Returns the former owners that are no longer among them, and are now the caller's. */
  setOwners(owners: unknown[]): unknown[] {
    const former = [...this.#owners];
    this.#owners = new Set(owners.filter(isDisposable));
    return former.filter((owner) => !this.#owners.has(owner));
  }

  keep<D>(dependent: D): D {
    checkDisposer(dependent);
    this.#add(dependent);
    return dependent;
  }

  #add(dependent: unknown): void {
    if (isDisposable(dependent) && !this.#owners.has(dependent)) this.#dependents.add(dependent);
  }

  /** Oldest first. */
  dependents(): unknown[] {
    for (const dependent of this.gather?.() ?? []) this.#add(dependent);
    return [...this.#dependents];
  }

  checkOpen(action = "read"): void {
    if (!this.closed) return;
    throw cellError(
      "CELL_CONSUMED",
      action,
      this.counter.name,
      `${this.#closedBy}() has ended it.`,
    );
  }

  acquire(exclusive: boolean): Lease {
    this.checkOpen(verbFor(exclusive));
    return this.counter.acquire(exclusive);
  }

  scope<R>(call: string, exclusive: boolean, fn: (value: unknown) => R): R {
    this.checkOpen(verbFor(exclusive));
    return this.counter.scope(call, exclusive, fn);
  }

  #released(): void {
    const onFree = this.#onFree;
    if (!onFree || !this.counter.isFree) return;
    this.#onFree = undefined;
    onFree();
  }

  /** Disposes the dependents and, if `all`, the owners after them. */
  *drop(all: boolean, async: boolean, errors?: unknown[]): Task {
    const things = [...(all ? this.setOwners([]) : []), ...this.dependents()];
    this.#dependents.clear();
    this.counter.value = undefined;
    yield* disposeAll([...new Set(things)], async, errors);
  }

  /** Disposes the dependents and ends, leaving the owners to the caller unless a disposer throws. */
  dismantle(before: () => void): void {
    this.scope("intoOwner", true, () => {
      checkSync("intoOwner", this.dependents(), "`await using` or disposeAsync()");
      before();
      runSync(this.drop(false, false));
      this.setOwners([]);
      this.#closedBy = "intoOwner";
    });
  }

  /** Refuses new borrows, and tears down once there are none. */
  dispose(call = "dispose"): void {
    if (this.closed) return;
    checkSync(call, [...this.#owners, ...this.dependents()], "`await using` or disposeAsync()");
    this.#close(call, () => runSync(this.drop(true, false)));
  }

  disposeAsync(): Promise<void> {
    return traced(this.#tearDown(), "exclusive", this.counter, this.counter.name);
  }

  #tearDown(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.closed && !this.#callers) return resolve();
      this.#callers ??= new TeardownCallers();
      const callers = this.#callers;
      callers.add({ resolve, reject });
      if (!this.closed) this.#close("disposeAsync", () => void this.#dropAsync(callers));
    });
  }

  async #dropAsync(callers: TeardownCallers): Promise<void> {
    await runAsync(this.drop(true, true)).catch((error) => callers.errors.push(error));
    this.#callers = undefined;
    callers.finish();
  }

  #close(call: string, onFree: () => void): void {
    this.#closedBy = call;
    this.#onFree = onFree;
    this.#released();
  }
}
