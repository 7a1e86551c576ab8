import { type Entry, isStored, type UsageOf } from "./entry.js";

/**
 * Entries in use that have the same value, as when a load returns an object that an earlier caller
 * still holds. Each keeps its own counter, so that an assignment changes only the writer's entry.
 * But a borrow must agree with the borrows of all of them, as if there were one count.
 */
export class Twins<K, V> {
  /** Each member of a group has the same set, of two entries or more. */
  readonly #groups = new Map<Entry<K, V>, Set<Entry<K, V>>>();

  get isEmpty(): boolean {
    return this.#groups.size === 0;
  }

  /** The other entries that have the value of `entry`. */
  of(entry: Entry<K, V>): Entry<K, V>[] {
    return [...(this.#groups.get(entry) ?? [])].filter((twin) => twin !== entry);
  }

  join(newcomer: Entry<K, V>, known: Entry<K, V>): void {
    const group = this.#groups.get(known) ?? new Set([known]);
    this.#groups.set(known, group).set(newcomer, group.add(newcomer));
  }

  leave(entry: Entry<K, V>): void {
    const group = this.#groups.get(entry);
    if (!group) return;
    group.delete(entry);
    this.#groups.delete(entry);
    if (group.size === 1) for (const last of group) this.#groups.delete(last);
  }

  /** `heir` takes the place of `entry` in its group, if that has one. */
  handOver(entry: Entry<K, V>, heir: Entry<K, V>): void {
    if (this.#groups.has(entry)) this.join(heir, entry);
    this.leave(entry);
  }

  /** The usages of the twins of `entry`. */
  usagesBeside(entry: Entry<K, V>): UsageOf<K, V>[] {
    return this.of(entry).flatMap((twin) => twin.state.usage ?? []);
  }

  /** The same for the entry of `usage`, and for the values that its writer has replaced. */
  usagesAround({ entry, replaced }: UsageOf<K, V>): UsageOf<K, V>[] {
    return [entry, ...(replaced ?? [])].flatMap((each) => this.usagesBeside(each));
  }

  /** The usage that stands in the way of a borrow of `entry`, if any does. */
  rivalOf(entry: Entry<K, V>, exclusive: boolean): UsageOf<K, V> | undefined {
    return this.of(entry).find(({ state }) => {
      const usage = state.usage as UsageOf<K, V>;
      // Those who wait for a retired entry asked first, and would starve behind ever new borrowers.
      const isAhead = state.name === "retired" && usage.waiting > 0 && isStored(entry);
      return isAhead || (exclusive ? usage.isBorrowed : usage.isWritten);
    })?.state.usage;
  }
}
