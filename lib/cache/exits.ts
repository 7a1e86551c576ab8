import { CloseOrder } from "./close-order.js";
import type { Disposals } from "./disposals.js";
import { type Closing, Entry, GONE } from "./entry.js";
import type { Identities } from "./identities.js";
import { find, type MultiMap } from "./multi-map.js";
import type { DisposeReason, Settings } from "./options.js";
import type { Outgoing } from "./outgoing.js";

/** The parts of the table that a value passes through on its way out. */
interface Parts<K, V> {
  readonly settings: Settings<K, V>;
  readonly loading: MultiMap<K, Entry<K, V>>;
  readonly outgoing: Outgoing<K, V>;
  readonly disposals: Disposals<K, V>;
}

/** Hands the values that no one uses any longer to `Disposals`: at once, or under `onePerKey` in turn. */
export class Exits<K, V> {
  readonly order: CloseOrder<K, V> | undefined;
  readonly #outgoing: Outgoing<K, V>;
  readonly #disposals: Disposals<K, V>;
  readonly #identities: Identities<K, V>;

  constructor(
    { settings, loading, outgoing, disposals }: Parts<K, V>,
    identities: Identities<K, V>,
  ) {
    this.#outgoing = outgoing;
    this.#disposals = disposals;
    this.#identities = identities;
    if (settings.onePerKey) this.order = new CloseOrder(loading, outgoing, disposals);
  }

  close(entry: Entry<K, V>, reason: DisposeReason): void {
    const { twins } = this.#identities;
    if (!twins.isEmpty) twins.leave(entry);
    if (!this.#disposals.appliesTo(entry.value)) {
      this.order?.forget(entry);
      entry.state = GONE;
    } else if (this.order) {
      entry.state = { name: "ready to close", closing: this.#disposals.newClosing(reason) };
      this.#outgoing.add(entry);
      this.order.ready(entry);
      this.closeInTurn(entry.key);
    } else this.#dispose(entry, this.#disposals.newClosing(reason));
  }

  /** Closes a value that could not be stored, unless the cache has it open or is closing it already. */
  turnAway(key: K, value: V): void {
    if (find(this.#disposals.of(key), (closing) => Object.is(closing.value, value))) return;
    this.#disposals.keep(key, value);
    this.close(new Entry(key, value, GONE), "abandoned");
  }

  /** Under `onePerKey`, starts the next close of `key` if its turn has come. */
  closeInTurn(key: K): void {
    const { order } = this;
    if (!order) return;
    for (let entry = order.next(key); entry; entry = order.next(key)) {
      order.forget(entry);
      this.#outgoing.delete(entry);
      this.#dispose(entry, (entry.state as { closing: Closing }).closing);
    }
  }

  #dispose(entry: Entry<K, V>, closing: Closing): void {
    if (this.#identities.isPrimitiveKept(entry)) entry.state = GONE;
    else this.#disposals.schedule(entry, closing);
  }
}
