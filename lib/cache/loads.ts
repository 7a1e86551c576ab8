import { isThenable } from "../borrow/arguments.js";
import { cellError } from "../borrow/errors.js";
import { collect, combine, rethrowAfter } from "../borrow/failures.js";
import type { Guard } from "../guards/guard.js";
import type { Wait } from "../waiting/wait.js";
import type { Obstacle, Usage } from "./entry.js";
import { EntryName } from "./names.js";
import type { CellCacheOptions } from "./options.js";
import type { Table } from "./table.js";

/** One run of the user's `load`, and those who wait for it. */
class Load<K, V> implements Obstacle {
  readonly #table: Table<K, V>;
  readonly #usage: Usage<K, V>;
  /** The loads that will be stored. One that is not here has been overtaken. */
  readonly #current: Map<K, Load<K, V>>;
  #state: "running" | "abandoned" | { failure: unknown } = "running";
  /** Made on demand: it costs more than the rest of a load together. */
  #controller: AbortController | undefined;
  /** From the disposal of what this load evicted, for the first caller that it serves. */
  readonly #errors: unknown[] = [];

  constructor(table: Table<K, V>, current: Map<K, Load<K, V>>, key: K) {
    this.#table = table;
    this.#usage = table.reserve(key);
    this.#usage.loading = this;
    this.#current = current.set(key, this);
  }

  start(load: NonNullable<CellCacheOptions<K, V>["load"]>): void {
    const signal = (): AbortSignal => this.#signal();
    let result: V | PromiseLike<V>;
    try {
      result = load(this.#usage.entry.key, {
        get signal() {
          return signal();
        },
      });
      if (isThenable(result)) {
        Promise.resolve(result).then(
          (value) => this.#resolved(value as V),
          (failure) => this.#rejected(failure),
        );
        return;
      }
      this.#table.disposals.check(result as V);
    } catch (error) {
      rethrowAfter(error, () => this.abandon());
    }
    this.#store(result as V);
  }

  async join(exclusive: boolean, wait: Wait | undefined): Promise<Guard> {
    const request = this.#usage.request(exclusive, wait);
    collect(this.#errors, () => this.#table.disposals.flush());
    const guard = await request;
    if (this.#errors.length > 0)
      rethrowAfter(combine(this.#errors.splice(0)), () => guard.dispose());
    return guard;
  }

  check(): void {
    if (typeof this.#state === "object") throw this.#state.failure;
  }

  abandon(): void {
    this.#unregister();
    this.#table.cancel();
    if (this.#state !== "running") return;
    this.#state = "abandoned";
    this.#controller?.abort();
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#state === "abandoned") this.#controller.abort();
    return this.#controller.signal;
  }

  /** Says whether this was still the load of its key. */
  #unregister(): boolean {
    const { key } = this.#usage.entry;
    return this.#current.get(key) === this && this.#current.delete(key);
  }

  #store(value: V): void {
    const usage = this.#usage;
    usage.loading = undefined;
    usage.entry.value = usage.counter.value = value;
    this.#table.disposals.keep(value);
    if (this.#unregister()) this.#table.admit(usage);
    else this.#table.gone.set(value, usage.entry);
  }

  /** With no caller left to take it, a disposer's error is an unhandled rejection. */
  #resolved(value: V): void {
    const { disposals } = this.#table;
    try {
      disposals.check(value);
    } catch (error) {
      this.#rejected(error);
      return;
    }
    if (this.#state === "abandoned") {
      disposals.keep(value);
      disposals.drop(value, this.#usage.entry.key);
      disposals.flush();
      return;
    }
    this.#store(value);
    this.#usage.released();
    collect(this.#errors, () => disposals.flush());
  }

  /** The failure of an abandoned load is most often its own abort, and concerns no one. */
  #rejected(failure: unknown): void {
    this.#state = { failure };
    this.#usage.released();
  }
}

/** The loads of one cache: at most one for each key that is still to be stored. */
export class Loads<K, V> {
  readonly #table: Table<K, V>;
  readonly #load: CellCacheOptions<K, V>["load"];
  readonly #current = new Map<K, Load<K, V>>();
  /** The keys whose `load` has been called and has not returned. */
  readonly #starting = new Set<K>();

  constructor(table: Table<K, V>, load: CellCacheOptions<K, V>["load"]) {
    this.#table = table;
    this.#load = load;
  }

  /** Queues for the value of a key that the table does not have. */
  request(key: K, exclusive: boolean, wait: Wait | undefined): Promise<Guard> {
    if (this.#starting.has(key)) {
      const reason = "its load is still running, and has asked for that key.";
      throw cellError("REENTRANT_INIT", "load", new EntryName(this.#table.name, key), reason);
    }
    return (this.#current.get(key) ?? this.#start(key)).join(exclusive, wait);
  }

  /** The load under way for `key` goes on for those who wait for it, and is never stored. */
  overtake(key: K): void {
    if (this.#current.size > 0) this.#current.delete(key);
  }

  overtakeAll(): void {
    this.#current.clear();
  }

  #start(key: K): Load<K, V> {
    if (!this.#load) {
      const reason = "it is missing, and the cache has no load option.";
      throw cellError("CACHE_MISS", "borrow", new EntryName(this.#table.name, key), reason);
    }
    const load = new Load(this.#table, this.#current, key);
    this.#starting.add(key);
    try {
      load.start(this.#load);
    } finally {
      this.#starting.delete(key);
    }
    return load;
  }
}
