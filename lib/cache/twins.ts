import { type Entry, isStored, type UsageOf } from "./entry.js";
import { find } from "./multi-map.js";

interface Group<K, V> {
  readonly members: Set<Entry<K, V>>;
  /**
   * The members that are stored, written or waited for, and perhaps a few more. The rest are only
   * being read, and there may be very many of those.
   */
  readonly lively: Set<Entry<K, V>>;
}

const usageOf = <K, V>(twin: Entry<K, V>): UsageOf<K, V> => twin.state.usage as UsageOf<K, V>;

/**
 * Entries in use that have the same value, as when a load returns an object that an earlier caller
 * still holds. Each keeps its own counter, so that an assignment changes only the writer's entry.
 * But a borrow must agree with the borrows of all of them, as if there were one count.
 */
export class Twins<K, V> {
  /** Each member of a group leads to it. A group has two members or more. */
  readonly #groups = new Map<Entry<K, V>, Group<K, V>>();

  get isEmpty(): boolean {
    return this.#groups.size === 0;
  }

  has(entry: Entry<K, V>): boolean {
    return this.#groups.has(entry);
  }

  join(newcomer: Entry<K, V>, known: Entry<K, V>): void {
    const group = this.#groups.get(known) ?? {
      members: new Set([known]),
      lively: new Set([known]),
    };
    this.#groups.set(known, group).set(newcomer, group);
    group.members.add(newcomer);
    group.lively.add(newcomer);
  }

  leave(entry: Entry<K, V>): void {
    const group = this.#groups.get(entry);
    if (!group) return;
    group.members.delete(entry);
    group.lively.delete(entry);
    this.#groups.delete(entry);
    if (group.members.size === 1) for (const last of group.members) this.#groups.delete(last);
  }

  /** Takes `entry` out of its group, unless a twin is still in use. Says whether it is now alone. */
  leaveIfUnused(entry: Entry<K, V>): boolean {
    if (this.#findBeside(entry, ({ isActive }) => isActive)) return false;
    this.leave(entry);
    return true;
  }

  /** `heir` takes the place of `entry` in its group, if that has one. */
  handOver(entry: Entry<K, V>, heir: Entry<K, V>): void {
    if (this.has(entry)) this.join(heir, entry);
    this.leave(entry);
  }

  /** Counts `entry` as lively again, because it may have been stored again or been given requests. */
  stir(entry: Entry<K, V>): void {
    this.#groups.get(entry)?.lively.add(entry);
  }

  /** The twins of `entry` that are stored, written or waited for. */
  livelyBeside(entry: Entry<K, V>): Entry<K, V>[] {
    const lively = this.#groups.get(entry)?.lively ?? new Set();
    for (const twin of lively) {
      const { isWritten, waiting } = usageOf(twin);
      if (!isStored(twin) && !isWritten && waiting === 0) lively.delete(twin);
    }
    return [...lively].filter((twin) => twin !== entry);
  }

  /** The usages that a change in `usage` may concern, also through values that its writer replaced. */
  concernedBy({ entry, replaced }: UsageOf<K, V>): UsageOf<K, V>[] {
    this.stir(entry);
    return [entry, ...(replaced ?? [])].flatMap((each) => this.livelyBeside(each).map(usageOf));
  }

  /** The first usage of another entry with the value of `entry` that passes `test`. */
  #findBeside(
    entry: Entry<K, V>,
    test: (usage: UsageOf<K, V>) => boolean,
  ): UsageOf<K, V> | undefined {
    const members = this.#groups.get(entry)?.members ?? [];
    return find(members, (twin) => twin !== entry && test(usageOf(twin)))?.state.usage;
  }

  writerBeside(entry: Entry<K, V>): UsageOf<K, V> | undefined {
    return this.livelyBeside(entry)
      .map(usageOf)
      .find(({ isWritten }) => isWritten);
  }

  /** The usage that stands in the way of a borrow of `entry`, if any does. */
  rivalOf(entry: Entry<K, V>, exclusive: boolean): UsageOf<K, V> | undefined {
    const holder = exclusive
      ? this.#findBeside(entry, ({ isBorrowed }) => isBorrowed)
      : this.writerBeside(entry);
    if (holder || !isStored(entry)) return holder;
    // Those who wait for a retired entry asked first, and would starve behind ever new borrowers.
    const isAhead = (twin: Entry<K, V>): boolean =>
      twin.state.name === "retired" && usageOf(twin).waiting > 0;
    return this.livelyBeside(entry).find(isAhead)?.state.usage;
  }
}
