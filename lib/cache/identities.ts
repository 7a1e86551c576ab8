import { isObject } from "../errors/describe.js";
import type { Disposals } from "./disposals.js";
import { Entry, GONE, isStored, type UsageOf } from "./entry.js";
import { find, first } from "./multi-map.js";
import type { Outgoing } from "./outgoing.js";
import { Twins } from "./twins.js";

/** Recognises a value that its key already has open, however it arrives again. */
export class Identities<K, V> {
  readonly twins: Twins<K, V> = new Twins();
  readonly #stored: ReadonlyMap<K, Entry<K, V>>;
  readonly #outgoing: Outgoing<K, V>;
  readonly #disposals: Disposals<K, V>;

  constructor(
    stored: ReadonlyMap<K, Entry<K, V>>,
    outgoing: Outgoing<K, V>,
    disposals: Disposals<K, V>,
  ) {
    this.#stored = stored;
    this.#outgoing = outgoing;
    this.#disposals = disposals;
  }

  /** Whether an equal value is the same value. A primitive is only under a `dispose` option, as a file descriptor. */
  hasIdentity(value: V): boolean {
    return isObject(value) || this.#disposals.isCustom;
  }

  isSame(a: V, b: V): boolean {
    return Object.is(a, b) && this.hasIdentity(a);
  }

  /** Another entry of the same key and value that is stored or still in use, if there is one. */
  twinOf(entry: Entry<K, V>): Entry<K, V> | undefined {
    const stored = this.#stored.get(entry.key);
    if (stored && stored !== entry && this.isSame(stored.value, entry.value)) return stored;
    return this.stillInUse(entry.key, entry.value);
  }

  /** An entry in which `value` has left `key` and is still in use, if there is one. */
  stillInUse(key: K, value: V): Entry<K, V> | undefined {
    if (this.#outgoing.size === 0 || !this.hasIdentity(value)) return undefined;
    return find(this.#outgoing.matching(key, value), ({ state }) => state.usage);
  }

  /**
   * An entry in which the object `value` has left any key and is still in use, unless another key has
   * stored it since. So an object that is moved to a new key keeps its borrows.
   */
  retiredFromAnyKey(value: V): Entry<K, V> | undefined {
    if (!isObject(value)) return undefined;
    return [...this.#outgoing.byValue.get(value)]
      .reverse()
      .find((it) => it.state.name === "retired" && !this.twins.livelyBeside(it).some(isStored));
  }

  /**
   * Whether `entry` has a primitive that another entry of its key has too, so that it must not be
   * disposed yet. For objects, `Disposals` decides that by counting their entries.
   */
  isPrimitiveKept(entry: Entry<K, V>): boolean {
    if (isObject(entry.value)) return false;
    if (this.twinOf(entry)) return true;
    return this.#outgoing.size > 0 && !!first(this.#outgoing.matching(entry.key, entry.value));
  }

  /** Keeps the value that a writer is replacing until that borrow ends, if anything depends on it. */
  setAside(usage: UsageOf<K, V>): void {
    const { entry } = usage;
    if (!this.#disposals.appliesTo(entry.value) && !this.twins.has(entry)) return;
    const old = new Entry(entry.key, entry.value, { name: "replaced", usage });
    this.twins.handOver(entry, old);
    this.#outgoing.add(old);
    usage.replaced ??= new Set();
    usage.replaced.add(old);
  }

  /** Undoes `setAside` if the value just assigned is one that this writer replaced, and says so. */
  takeBack({ entry, replaced }: UsageOf<K, V>): boolean {
    const old =
      replaced && find(this.#outgoing.matching(entry.key, entry.value), (it) => replaced.has(it));
    if (!old) return false;
    replaced.delete(old);
    this.#outgoing.delete(old);
    this.twins.handOver(old, entry);
    old.state = GONE;
    return true;
  }
}
