import { Counter } from "../borrow/counter.js";
import { rethrowAfter } from "../errors/failures.js";
import { KeyName } from "../errors/key-name.js";
import { List } from "../waiting/list.js";
import { Ages } from "./ages.js";
import { type CloseListener, Disposals } from "./disposals.js";
import { Entry, IDLE, isStored, type UsageOf } from "./entry.js";
import { Exits } from "./exits.js";
import { Identities } from "./identities.js";
import { MultiMap } from "./multi-map.js";
import { CacheName } from "./names.js";
import type { DisposeReason, Settings } from "./options.js";
import { Outgoing } from "./outgoing.js";
import { Reports, unattended } from "./reports.js";
import { Counts } from "./stats.js";
import { Appraiser, type Lifetime, type Terms } from "./terms.js";
import type { Twins } from "./twins.js";
import { type Keeper, Usage } from "./usage.js";
import { Weights } from "./weights.js";

/**
 * Every open entry of a cache, and the moves of a value between the states that `entry.ts` lists.
 *
 * No move calls a disposer or a load. Whoever makes moves calls `settle` after the last of them.
 */
export class Table<K, V> implements CloseListener<K> {
  readonly name: CacheName;
  readonly settings: Settings<K, V>;
  readonly reports: Reports<K, V>;
  readonly appraiser: Appraiser<K, V>;
  readonly identities: Identities<K, V>;
  readonly exits: Exits<K, V>;
  readonly counts: Counts = new Counts();
  readonly weights: Weights | undefined;
  /** Made by the first value that can expire, if no option needs it sooner. */
  ages: Ages<K, V> | undefined;

  // An open entry is in exactly one of these four.
  readonly loading: MultiMap<K, Entry<K, V>> = new MultiMap();
  readonly stored: Map<K, Entry<K, V>> = new Map();
  readonly outgoing: Outgoing<K, V> = new Outgoing();
  readonly disposals: Disposals<K, V>;

  /** The stored entries that are not idle, in the order in which their uses began. */
  readonly busy: List<Entry<K, V>> = new List();
  /** Called by `settle`, to act on what has changed. They may make moves. */
  readonly watchers: (() => void)[] = [];
  /** Told when a value that was not stored is gone, which a load of its key may wait for. */
  onGone: ((key: K) => void) | undefined;
  /** Told when a writer has taken a key's value or is waiting for it. A refresh must not replace that value. */
  onWriter: ((key: K) => void) | undefined;
  /** How many loads are in line for a place, plus one for each close that is too slow to count on. */
  placesWanted = 0;
  isShutDown = false;

  /** Least recently used first. */
  readonly #idle = new List<Entry<K, V>>();
  readonly #twins: Twins<K, V>;
  readonly #keeper: Keeper<Entry<K, V>>;
  #max: number;

  /** `keeperOf` makes what the usages of this table report to. */
  constructor(settings: Settings<K, V>, keeperOf: (table: Table<K, V>) => Keeper<Entry<K, V>>) {
    this.name = new CacheName(settings.label);
    this.settings = settings;
    this.reports = new Reports(this.name, settings);
    this.disposals = new Disposals(settings, this.reports, this);
    this.identities = new Identities(this.stored, this.outgoing, this.disposals);
    this.#twins = this.identities.twins;
    this.#max = settings.max;
    this.appraiser = new Appraiser(this.name, settings);
    this.exits = new Exits(this, this.identities);
    this.#keeper = keeperOf(this);
    if (settings.weigh) this.weights = new Weights(settings.maxWeight);
    if (Math.min(settings.idleTimeout, settings.refreshAfter) < Infinity) this.#startAges();
  }

  get openCount(): number {
    return this.loading.size + this.stored.size + this.outgoing.size + this.disposals.size;
  }

  /** Whether `maxOpen` has too few places, even once the values that are closing have gone. */
  get isShortOfPlaces(): boolean {
    const { maxOpen } = this.settings;
    return maxOpen < Infinity && this.openCount - this.disposals.size + this.placesWanted > maxOpen;
  }

  *unstoredEntries(): Generator<Entry<K, V>> {
    yield* this.disposals.all();
    yield* this.loading.values();
    yield* this.outgoing.byKey.values();
  }

  *openEntries(): Generator<Entry<K, V>> {
    yield* this.unstoredEntries();
    yield* this.stored.values();
  }

  /** The stored entries, the next to be evicted first. */
  toArray(): Entry<K, V>[] {
    return [...this.#idle.toArray(), ...this.busy.toArray()];
  }

  /** The usage whose writer has the value of a stored entry, if there is one. */
  writerOf(entry: Entry<K, V>): UsageOf<K, V> | undefined {
    const { usage } = entry.state;
    if (!usage || usage.isWritten) return usage;
    return this.#twins.isEmpty ? undefined : this.#twins.writerBeside(entry);
  }

  newUsage(entry: Entry<K, V>): UsageOf<K, V> {
    return new Usage(entry, entry.value, new KeyName(this.name, entry.key), this.#keeper);
  }

  /** Calls the disposers that are due, and throws what they threw if nothing else takes it. */
  settle(): void {
    this.#notify();
    if (!this.disposals.needsFlush) return;
    try {
      this.disposals.flush();
    } finally {
      this.#notify();
    }
  }

  settleUnattended(): void {
    unattended(() => this.settle());
  }

  // Into the cache.

  /** Stores `value`, and returns its entry. Call `makeRoom` next. */
  put(key: K, value: V, terms: Terms): Entry<K, V> {
    this.expire();
    const old = this.stored.get(key);
    if (old && this.identities.isSame(old.value, value)) return this.#putAgain(old, terms);
    // The Map keeps its slot. On V8, deleting and adding one key over and over is not constant time.
    if (old) this.#takeOut(old, "replaced");
    if (this.outgoing.size === 0) return this.#putIdle(key, value, terms);
    return this.#putBesideOutgoing(key, value, terms);
  }

  /**
   * A load has given `entry` its value. `fate` is the terms on which it is stored or, if the load was
   * overtaken, the reason for which it is not.
   */
  admit(entry: Entry<K, V>, usage: UsageOf<K, V>, fate: Terms | DisposeReason): void {
    this.expire();
    this.disposals.keep(entry.key, entry.value);
    this.pair(entry, this.identities.twinOf(entry));
    if (typeof fate === "string") this.#retire(entry, usage, fate);
    else {
      this.#storeInUse(entry, usage, fate);
      this.makeRoom();
    }
  }

  /** Closes a value for which `weigh` or `ttl` has failed with `error`, and throws that. */
  refuse(key: K, value: V, error: unknown): never {
    this.exits.turnAway(key, value);
    rethrowAfter(error, () => this.settle());
  }

  /** `entry` has just been stored, or assigned a value. */
  restartAge(entry: Entry<K, V>, lifetime: Lifetime): void {
    if (!this.ages && (lifetime.ttl < Infinity || lifetime.ownTtl)) this.#startAges();
    this.ages?.restart(entry, lifetime);
  }

  /** Puts `entry` under the borrows of `twin`, which has the same value. */
  pair(entry: Entry<K, V>, twin: Entry<K, V> | undefined): void {
    if (!twin) return;
    for (const each of [entry, twin]) if (isStored(each)) this.use(each);
    this.#twins.join(entry, twin);
  }

  // Between idle and in use.

  /** Makes an idle entry the most recently used. One in use becomes that when its use ends. */
  promote(entry: Entry<K, V>): void {
    if (entry.state.name !== "idle") return;
    this.ages?.markUsed(entry);
    if (entry === this.#idle.newest) return;
    this.#idle.remove(entry);
    this.#idle.push(entry);
  }

  /** Marks a stored entry as in use. The caller borrows it or queues for it at once. */
  use(entry: Entry<K, V>): UsageOf<K, V> {
    const usage = entry.state.usage ?? this.newUsage(entry);
    if (entry.state.name === "idle") {
      entry.state = { name: "in use", usage };
      this.#idle.remove(entry);
      this.busy.push(entry);
      this.ages?.updateTimer();
    }
    return usage;
  }

  /** No one holds or wants `usage` any longer, whose entry is stored. It is evicted if it cannot stay. */
  endUse(usage: UsageOf<K, V>): void {
    const { entry } = usage;
    if (entry.state.name === "draining" || this.#isOverfull || this.weights?.isTooHeavy(entry)) {
      this.#evict(entry);
      return;
    }
    entry.state = usage.counter.tracer ? { name: "idle", usage } : IDLE;
    this.busy.remove(entry);
    this.#idle.push(entry);
    this.ages?.markUsed(entry);
    this.makeRoom();
  }

  // Out of the cache.

  remove(entry: Entry<K, V>, reason: DisposeReason): void {
    this.stored.delete(entry.key);
    this.#takeOut(entry, reason);
  }

  /** Takes `value` out as broken. Returns the usages that still have it, or nothing if it is unknown. */
  discard(key: K, value: V): UsageOf<K, V>[] | undefined {
    const stored = this.stored.get(key);
    const wasStored = stored !== undefined && Object.is(stored.value, value);
    if (wasStored) this.remove(stored, "discarded");
    const usages = [...this.outgoing.matching(key, value)].flatMap(({ state }) => {
      if (state.name !== "retired") return [];
      state.reason = "discarded";
      return state.usage;
    });
    return wasStored || usages.length > 0 ? usages : undefined;
  }

  /** Reads the clock, removes the values whose time is up, and says whether there were any. */
  expire(): boolean {
    return this.ages?.removeOverdue(this) ?? false;
  }

  /** Like `expire`, but also calls the disposers that are due. */
  closeOverdue(): boolean {
    if (!this.ages || !(this.expire() || this.disposals.needsFlush)) return false;
    this.settle();
    return true;
  }

  /** The entry of `key` after `closeOverdue`, given the one that it has now. */
  unlessOverdue(key: K, entry: Entry<K, V> | undefined): Entry<K, V> | undefined {
    // Reading the clock is slow, and on a miss it would serve only to call the disposers of other values.
    if (entry === undefined && !this.disposals.hasHadWork) return undefined;
    return this.closeOverdue() ? this.stored.get(key) : entry;
  }

  /**
   * Evicts the oldest idle values until the limits hold. `justSet` is spared unless it could never
   * fit. Otherwise a `set` would be lost whenever all the other values are in use.
   */
  makeRoom(justSet?: Entry<K, V>): void {
    if (justSet && this.weights?.isTooHeavy(justSet) && justSet.state.name === "idle") {
      this.#evict(justSet);
    }
    while (this.#isOverfull || this.isShortOfPlaces) {
      const { oldest } = this.#idle;
      if (!oldest || (oldest === justSet && this.#max > 0)) return;
      this.#evict(oldest);
    }
  }

  clear(reason: DisposeReason): void {
    for (const entry of this.toArray()) this.remove(entry, reason);
  }

  /** Keeps nothing from now on. */
  shutDown(): void {
    this.isShutDown = true;
    this.#max = 0;
    this.clear("shutdown");
  }

  /** Closes an outgoing entry. */
  dismiss(entry: Entry<K, V>, reason: DisposeReason): void {
    this.outgoing.delete(entry);
    this.exits.close(entry, reason);
    this.closed(entry.key);
  }

  /** A load of `key` has ended, or a value that it no longer stores is gone. What waited for that goes on. */
  closed(key: K): void {
    this.exits.closeInTurn(key);
    this.onGone?.(key);
  }

  get #isOverfull(): boolean {
    const { stored, weights } = this;
    if (!weights) return stored.size > this.#max;
    return weights.isOverMax || stored.size - weights.tooHeavyCount > this.#max;
  }

  #startAges(): void {
    this.ages = new Ages(this.settings, this.#idle, () => {
      this.expire();
      this.settleUnattended();
    });
  }

  #store(entry: Entry<K, V>, terms: Terms): void {
    this.stored.set(entry.key, entry);
    this.weights?.add(entry, terms.weight);
    this.restartAge(entry, terms);
  }

  #notify(): void {
    for (const watcher of this.watchers) watcher();
    this.ages?.updateTimer();
  }

  #putAgain(entry: Entry<K, V>, terms: Terms): Entry<K, V> {
    this.promote(entry);
    this.weights?.change(entry, terms.weight);
    this.restartAge(entry, terms);
    return entry;
  }

  /** `value` may be one that has left the cache and is still in use, whose borrows must still count. */
  #putBesideOutgoing(key: K, value: V, terms: Terms): Entry<K, V> {
    const known = this.identities.stillInUse(key, value);
    if (known?.state.name === "retired") {
      this.outgoing.delete(known);
      this.exits.order?.forget(known);
      this.#twins.stir(known);
      this.#storeInUse(known, known.state.usage, terms);
      this.exits.closeInTurn(key);
      return known;
    }
    const entry = this.#putIdle(key, value, terms);
    this.pair(entry, known ?? this.identities.retiredFromAnyKey(value));
    return entry;
  }

  #putIdle(key: K, value: V, terms: Terms): Entry<K, V> {
    const entry = new Entry<K, V>(key, value, IDLE);
    if (Counter.prototype.tracer) entry.state = { name: "idle", usage: this.newUsage(entry) };
    this.disposals.keep(key, value);
    this.#store(entry, terms);
    this.ages?.markUsed(entry);
    this.#idle.push(entry);
    return entry;
  }

  #storeInUse(entry: Entry<K, V>, usage: UsageOf<K, V>, terms: Terms): void {
    entry.state = { name: "in use", usage };
    this.#store(entry, terms);
    this.busy.push(entry);
  }

  #evict(entry: Entry<K, V>): void {
    if (!this.isShutDown) this.counts.evictions++;
    this.remove(entry, this.isShutDown ? "shutdown" : "evicted");
  }

  /** Does what `remove` does, but leaves the key in `stored` for the caller to overwrite. */
  #takeOut(entry: Entry<K, V>, reason: DisposeReason): void {
    const { name, usage } = entry.state;
    this.ages?.forget(entry);
    this.weights?.remove(entry);
    (name === "idle" ? this.#idle : this.busy).remove(entry);
    this.exits.order?.leftStore(entry);
    if (usage?.isActive) this.#retire(entry, usage, reason);
    else this.exits.close(entry, reason);
  }

  #retire(entry: Entry<K, V>, usage: UsageOf<K, V>, reason: DisposeReason): void {
    entry.state = { name: "retired", usage, reason };
    this.outgoing.add(entry);
  }
}
