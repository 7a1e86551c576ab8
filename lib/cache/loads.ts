import type { Obstacle } from "../borrow/tracer.js";
import { isThenable } from "../errors/arguments.js";
import { borrowError, cellError } from "../errors/cell-error.js";
import { collect, combine, rethrowAfter, throwAll } from "../errors/failures.js";
import { KeyName } from "../errors/key-name.js";
import type { Guard } from "../guards/guard.js";
import { after } from "../waiting/timers.js";
import { type Entry, GONE, sameKey, type UsageOf } from "./entry.js";
import { KeyOrder } from "./key-order.js";
import { LateResults } from "./late-results.js";
import { Load } from "./load.js";
import { keyObstacle, LOAD_OBSTACLE, placeObstacle } from "./obstacles.js";
import type { DisposeReason, Loader, LoadingWait } from "./options.js";
import { Places } from "./places.js";
import { Refreshes } from "./refreshes.js";
import type { Table } from "./table.js";
import type { Terms } from "./terms.js";

/** The loads of one cache, and their moves between the states that `entry.ts` lists. */
export class Loads<K, V> {
  readonly order: KeyOrder<K, V>;
  /** How many abandoned loads are still running. */
  abandoned = 0;
  readonly #table: Table<K, V>;
  readonly #places: Places<K, V> | undefined;
  readonly #refreshes: Refreshes<K, V> | undefined;
  readonly #lateResults: LateResults<K, V>;
  /** The load that a new request for each key joins. */
  readonly #current = new Map<K, Load<K, V>>();
  /** The keys whose `load` has been called and has not returned. */
  readonly #starting = new Set<K>();
  #lastSerial = 0;

  constructor(table: Table<K, V>) {
    this.#table = table;
    this.order = new KeyOrder(table);
    this.#lateResults = new LateResults(table);
    table.onGone = (key) => this.order.changed(key);
    if (table.settings.maxOpen < Infinity) {
      this.#places = new Places(table, (usage) => this.resubmit(usage));
    }
    if (table.settings.refreshAfter < Infinity) {
      this.#refreshes = new Refreshes(table, this.order);
      table.onWriter = (key) => this.#overtakeRefresh(key);
    }
  }

  /** The keys that have a load which a new request would join. */
  keys(): Iterable<K> {
    return this.#current.keys();
  }

  /** Queues for the value of a key that is not stored. */
  async request(key: K, exclusive: boolean, wait: LoadingWait<K, V> | undefined): Promise<Guard> {
    if (this.#starting.has(key)) {
      const reason = "its load is still running, and has asked for that key.";
      throw cellError("REENTRANT_INIT", "load", this.#nameOf(key), reason);
    }
    if (!(wait?.load ?? this.#table.settings.load) && !this.#current.has(key))
      throw this.#miss(key);
    const load = this.#loadFor(key);
    const closing = this.#table.disposals.current;
    if (closing && sameKey(closing.key, key)) load.askedForBy = closing;

    // What disposers throw on the way is thrown by this call, once its request has been answered.
    const errors: unknown[] = [];
    let guard: Guard;
    load.callers++;
    try {
      guard = await load.usage.request(exclusive, wait, () =>
        collect(errors, () => this.#advance(load)),
      );
    } catch (error) {
      throw combine([error, ...errors, ...load.errors.splice(0)]);
    } finally {
      load.callers--;
    }
    errors.push(...load.errors.splice(0));
    if (errors.length > 0) rethrowAfter(combine(errors), () => guard.dispose());
    return guard;
  }

  /** A reader has asked for the old value of `entry`. Starts a refresh if one may start. It never throws. */
  refresh(entry: Entry<K, V>, ownLoader: Loader<K, V> | undefined): void {
    const refreshes = this.#refreshes as Refreshes<K, V>;
    const table = this.#table;
    if (refreshes.of(entry.key)) return;
    if (refreshes.mayStart(entry)) {
      const load = this.#enqueue(entry.key);
      refreshes.add(load);
      this.#start(load, (ownLoader ?? table.settings.load) as Loader<K, V>);
      table.settleUnattended();
    }
    // Last, because it may call `onError`, which may use the cache.
    refreshes.missed.note(entry);
  }

  /** For a shutdown, which should not wait for a result that would only be disposed. */
  abandonRefreshes(): void {
    const refreshes = this.#refreshes;
    if (!refreshes) return;
    for (let load = refreshes.any; load; load = refreshes.any) {
      refreshes.remove(load);
      this.#abandon(load);
    }
  }

  /** Has the requests that wait in `usage` ask for their key again, in their order. */
  resubmit(usage: UsageOf<K, V>): void {
    if (usage.waiting === 0) return;
    const table = this.#table;
    const { key } = usage.entry;
    const stored = table.stored.get(key);
    if (stored) {
      // There may be a writer among them.
      this.#overtakeRefresh(key);
      const successor = table.use(stored);
      usage.moveRequestsTo(successor);
      successor.review();
    } else if (this.#current.has(key) || this.#loaderFor(usage)) {
      const load = this.#loadFor(key);
      usage.moveRequestsTo(load.usage);
      this.#sleep(load);
      load.wake();
    } else usage.rejectRequests(this.#miss(key));
  }

  /** The load of `key` goes on for those who wait for it, and its value is not stored. */
  overtake(key: K, reason: DisposeReason): void {
    const load = this.#current.get(key);
    if (!load) return;
    load.overtaken = reason;
    // A load that has not started will read nothing stale, so later requests may still share it.
    if (!load.isQueued) this.#current.delete(key);
  }

  overtakeAll(reason: DisposeReason): void {
    for (const key of this.keys()) this.overtake(key, reason);
  }

  /** A value has just been stored under `key` by `set`. */
  overtakeBySet(key: K): void {
    const load = this.#current.size > 0 ? this.#current.get(key) : undefined;
    if (!load) return;
    if (load.isQueued && this.#table.settings.onePerKey) {
      // Loading would give the key a second value.
      this.#dequeue(load);
      this.resubmit(load.usage);
    } else {
      load.overtaken = "replaced";
      this.#current.delete(key);
    }
  }

  #overtakeRefresh(key: K): void {
    const load = this.#refreshes?.of(key);
    if (!load) return;
    load.overtaken = "replaced";
    this.#forget(load);
  }

  /** The `load` of the first request in `usage` that has one: its own, or else the cache's. */
  #loaderFor(usage: UsageOf<K, V>): Loader<K, V> | undefined {
    for (const wait of usage.waits() as Iterable<LoadingWait<K, V> | undefined>) {
      const loader = wait?.load ?? this.#table.settings.load;
      if (loader) return loader;
    }
    return undefined;
  }

  #loadFor(key: K): Load<K, V> {
    const load = this.#current.get(key) ?? this.#enqueue(key);
    this.#refreshes?.remove(load);
    load.overtaken = this.#table.isShutDown ? "shutdown" : undefined;
    return load;
  }

  #enqueue(key: K): Load<K, V> {
    const load = new Load(this.#table, key, ++this.#lastSerial);
    load.usage.delay = {
      obstacle: () => this.#obstacleOf(load),
      deserted: () => {
        this.#abandon(load);
        this.#table.settleUnattended();
      },
    };
    this.#current.set(key, load);
    this.order.queued.add(key, load);
    return load;
  }

  /** Starts a queued load if nothing holds it up. If something does, it tries again when woken. */
  #advance(load: Load<K, V>): void {
    const errors: unknown[] = [];
    if (load.isQueued && this.#places && !this.order.blockerOf(load)) {
      // This evicts, and a synchronous disposer frees the place at once. It may also do anything else.
      this.#places.join(load);
      collect(errors, () => this.#table.settle());
    }
    if (load.isQueued) this.#startOrSleep(load);
    collect(errors, () => this.#table.settle());
    throwAll(errors);
  }

  #startOrSleep(load: Load<K, V>): void {
    if (this.order.blockerOf(load)) {
      this.#places?.leave(load);
      this.order.startPatience(load.key);
      load.watch();
      this.#sleep(load);
      return;
    }
    this.#places?.join(load);
    const loader = this.#loaderFor(load.usage);
    if (!loader) {
      // The only caller that had brought a `load` has given up.
      this.#dequeue(load);
      load.usage.rejectRequests(this.#miss(load.key));
    } else if (this.#places && !this.#places.admits(load)) this.#sleep(load);
    else this.#start(load, loader);
  }

  #sleep(load: Load<K, V>): void {
    load.sleep(() => this.#forCallers(load, () => this.#advance(load)));
  }

  /** Runs a step that no call is under way for. What it throws goes to a caller, if any is left. */
  #forCallers(load: Load<K, V>, step: () => void): void {
    if (load.callers > 0) collect(load.errors, step);
    else step();
  }

  #start(load: Load<K, V>, loader: Loader<K, V>): void {
    const { key, entry, usage, serial } = load;
    const { loading, settings, counts } = this.#table;
    this.#leaveQueue(load);
    if (load.overtaken) this.#forget(load);
    entry.state = { name: "loading", usage, serial };
    loading.add(key, entry);
    if (settings.loadTimeout < Infinity) {
      load.stopTimer = after(settings.loadTimeout, () => this.#timeOut(load));
    } else this.#refreshes?.watch(load);
    counts.loads++;

    let result: V | PromiseLike<V>;
    try {
      result = this.#callLoad(load, loader);
      if (isThenable(result)) {
        this.#follow(load, result);
        return;
      }
    } catch (error) {
      this.#fail(load, error);
      load.abort();
      return;
    }
    this.#succeed(load, result);
  }

  #callLoad(load: Load<K, V>, loader: Loader<K, V>): V | PromiseLike<V> {
    this.#starting.add(load.key);
    try {
      return loader(load.key, {
        get signal() {
          return load.signal;
        },
      });
    } finally {
      this.#starting.delete(load.key);
    }
  }

  #follow(load: Load<K, V>, result: PromiseLike<unknown>): void {
    const settle = (): void => this.#forCallers(load, () => this.#table.settle());
    void Promise.resolve(result).then(
      (value) => {
        this.#succeed(load, value as V);
        settle();
      },
      (error) => {
        this.#fail(load, error);
        settle();
      },
    );
  }

  #succeed(load: Load<K, V>, value: V): void {
    const table = this.#table;
    const { key, entry, usage } = load;
    let terms: Terms | undefined;
    try {
      table.disposals.check(value);
      if (!load.isAbandoned && !load.overtaken) terms = table.appraiser.termsOf(key, value);
    } catch (error) {
      table.exits.turnAway(key, value);
      this.#fail(load, error);
      return;
    }
    const { isAbandoned, overtaken } = load;
    const isRefresh = this.#refreshes?.remove(load);
    this.#end(load);
    entry.value = value;
    if (isAbandoned || (isRefresh && overtaken)) this.#lateResults.add(entry, load.serial);
    else if (isRefresh) table.makeRoom(table.put(key, value, terms as Terms));
    else {
      usage.counter.value = value;
      usage.delay = undefined;
      table.admit(entry, usage, overtaken ?? (terms as Terms));
      usage.review();
    }
    this.#lateResults.review(key);
    table.closed(key);
  }

  #fail(load: Load<K, V>, error: unknown): void {
    if (!load.isAbandoned) this.#table.counts.loadFailures++;
    this.#end(load);
    load.usage.rejectRequests(error);
    this.#lateResults.review(load.key);
    this.#table.closed(load.key);
    this.#refreshes?.failed(load, error);
    // After a `loadTimeout`, its callers know only that it was slow, so the cause is reported too.
    if (load.hasTimedOut && !load.isAbort(error)) {
      this.#table.reports.warnOfFailure(error, load.key, "after its loadTimeout, the load of");
    }
  }

  #timeOut(load: Load<K, V>): void {
    const reason = `after ${this.#table.settings.loadTimeout} ms, which is the loadTimeout, its load is still running.`;
    const error = borrowError("TIMEOUT", "load", this.#nameOf(load.key), reason);
    this.#table.counts.loadFailures++;
    load.usage.rejectRequests(error);
    load.hasTimedOut = true;
    this.#forget(load);
    this.#refreshes?.failed(load, error);
    this.#abandon(load, error);
    this.#table.settleUnattended();
  }

  /** No one waits for `load` any longer. */
  #abandon(load: Load<K, V>, reason?: unknown): void {
    if (load.isQueued) this.#dequeue(load);
    else {
      this.#forget(load);
      load.stopTimer?.();
      load.entry.state = { name: "abandoned", serial: load.serial };
      this.abandoned++;
      this.#table.closed(load.key);
      load.abort(reason);
    }
  }

  /** Drops a load that has not started. */
  #dequeue(load: Load<K, V>): void {
    this.#leaveQueue(load);
    this.#forget(load);
    load.entry.state = GONE;
  }

  #leaveQueue(load: Load<K, V>): void {
    load.stopTimer?.();
    this.order.queued.delete(load.key, load);
    this.#places?.leave(load);
  }

  /** The user's `load` has ended. */
  #end(load: Load<K, V>): void {
    const { key, entry } = load;
    if (load.isAbandoned) this.abandoned--;
    this.#forget(load);
    load.stopTimer?.();
    this.#table.loading.delete(key, entry);
    entry.state = GONE;
  }

  /** No new request joins `load`. */
  #forget(load: Load<K, V>): void {
    if (this.#current.get(load.key) === load) this.#current.delete(load.key);
  }

  #obstacleOf(load: Load<K, V>): Obstacle {
    const table = this.#table;
    const blocker = load.isQueued && this.order.blockerOf(load);
    if (blocker) return keyObstacle(table, blocker);
    const isFull = load.isQueued && table.openCount >= table.settings.maxOpen;
    return isFull ? placeObstacle(table) : LOAD_OBSTACLE;
  }

  #miss(key: K): Error {
    const reason = "it is missing, and the cache has no load option.";
    return cellError("CACHE_MISS", "borrow", this.#nameOf(key), reason);
  }

  #nameOf(key: K): KeyName {
    return new KeyName(this.#table.name, key);
  }
}
