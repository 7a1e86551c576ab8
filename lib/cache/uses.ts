import { type Entry, isStored, type UsageOf } from "./entry.js";
import type { Table } from "./table.js";
import { TwinWaits } from "./twin-waits.js";
import type { Twins } from "./twins.js";
import type { Keeper } from "./usage.js";

/** Acts on what borrowers do: when they queue, assign, write, give up or release. */
export class Uses<K, V> implements Keeper<Entry<K, V>> {
  readonly #table: Table<K, V>;
  readonly #twins: Twins<K, V>;
  /** Made for the first twins. Under `onePerKey` there is none, because such a wait has no limit. */
  #twinWaits: TwinWaits<K, V> | undefined;

  constructor(table: Table<K, V>) {
    this.#table = table;
    this.#twins = table.identities.twins;
  }

  rivalOf({ entry }: UsageOf<K, V>, exclusive: boolean): UsageOf<K, V> | undefined {
    return this.#twins.isEmpty ? undefined : this.#twins.rivalOf(entry, exclusive);
  }

  queued(usage: UsageOf<K, V>): void {
    this.#limitWaitForTwins(usage);
  }

  writerCame({ entry }: UsageOf<K, V>): void {
    this.#table.onWriter?.(entry.key);
  }

  assign(usage: UsageOf<K, V>, next: V): void {
    const table = this.#table;
    const { entry } = usage;
    table.disposals.check(next);
    const ttl = isStored(entry) ? this.#ttlAfterAssigning(entry, next) : Infinity;
    table.expire();
    if (isStored(entry)) table.restartAge(entry, { ttl, ownTtl: entry.ownTtl });
    if (Object.is(next, entry.value)) return;

    this.#replaceValue(usage, next);
    if (table.settings.maxOpen === Infinity) return;
    table.makeRoom();
    // An error thrown from here would leave the assignment half done.
    table.settleUnattended();
  }

  /** Weighs the value again. If that fails it keeps its last weight, since removing it would lose the write. */
  written({ entry: { key, value } }: UsageOf<K, V>): void {
    const table = this.#table;
    if (!table.weights) return;
    // The writer's own entry may have left the cache, while its value is stored again in another.
    const entry = table.stored.get(key);
    if (!entry || !Object.is(entry.value, value)) return;
    const weight = table.appraiser.weightOf(key, value);
    table.expire();
    if (!isStored(entry)) return;
    table.weights.change(entry, weight);
    table.makeRoom();
  }

  released(usage: UsageOf<K, V>): void {
    this.review(usage);
    this.#table.settle();
  }

  cancelled(usage: UsageOf<K, V>): void {
    this.review(usage);
    this.#table.settleUnattended();
  }

  review(usage: UsageOf<K, V>): void {
    // These are found first, because dismissing a replaced value parts it from its twins.
    const others = this.#twins.isEmpty ? undefined : this.#twins.concernedBy(usage);
    if (usage.replaced && !usage.isBorrowed) {
      for (const entry of usage.replaced) this.#table.dismiss(entry, "replaced");
      usage.replaced = undefined;
    }
    if (others) this.#reviewTwins(usage, others);
    else {
      usage.serve();
      this.#twinWaits?.update(usage);
      this.#endUseIfOver(usage);
    }
  }

  #ttlAfterAssigning({ key, ownTtl }: Entry<K, V>, next: V): number {
    try {
      return this.#table.appraiser.ttlOf(key, next, ownTtl);
    } catch (error) {
      return this.#table.refuse(key, next, error);
    }
  }

  #replaceValue(usage: UsageOf<K, V>, next: V): void {
    const { outgoing, identities, disposals, exits } = this.#table;
    const { entry } = usage;
    // `outgoing` files an entry under its value too, so a retired one must be filed again.
    const isRetired = !isStored(entry);
    if (isRetired) outgoing.delete(entry);
    identities.setAside(usage);
    entry.value = next;
    if (!identities.takeBack(usage)) {
      disposals.keep(entry.key, next);
      this.#table.pair(entry, identities.twinOf(entry));
    }
    if (isRetired) outgoing.add(entry);
    exits.closeInTurn(entry.key);
  }

  #reviewTwins(usage: UsageOf<K, V>, others: UsageOf<K, V>[]): void {
    // The audit must not take a write through one twin for an unguarded write to another.
    for (const { counter, isWritten } of others) if (!isWritten) counter.tracer?.watch(counter);
    const all = [usage, ...others];
    for (const each of all) each.serve();
    for (const each of all) this.#limitWaitForTwins(each);
    for (const each of all) this.#endUseIfOver(each);
  }

  #limitWaitForTwins(usage: UsageOf<K, V>): void {
    if (!this.#twins.isEmpty && !this.#table.settings.onePerKey) {
      this.#twinWaits ??= new TwinWaits(this.#table);
    }
    this.#twinWaits?.update(usage);
  }

  #endUseIfOver(usage: UsageOf<K, V>): void {
    if (usage.isActive) return;
    const table = this.#table;
    table.expire();
    const { entry } = usage;
    const { state } = entry;
    if (state.name === "retired") table.dismiss(entry, state.reason);
    if (state.name !== "in use" && state.name !== "draining") return;
    if (this.#twins.isEmpty || this.#twins.leaveIfUnused(entry)) table.endUse(usage);
  }
}
