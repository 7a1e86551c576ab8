import { disposeKey } from "../borrow/disposal.js";
import { cellError } from "../borrow/errors.js";
import { hiddenCounters } from "../borrow/hidden-counters.js";
import { type CellOptions, labelOf } from "../cells/base-cell.js";
import { Estate } from "./estate.js";
import { checkBuilder } from "./structure.js";
import { adopt, checkSync, disposeAll, runSync } from "./teardown.js";

/**
 * One owner and any number of dependents, each built once under its key. Disposing the map disposes
 * them, newest first, and then the owner. A guard given as the owner is moved.
 *
 * @example
 * using statements = new SelfRefMap<Database, string, Statement>(openDatabase());
 * statements.insert(sql, (database) => database.prepare(sql)).run();
 */
export class SelfRefMap<O, K, D> implements Disposable {
  readonly #owner: O;
  readonly #estate: Estate;
  readonly #dependents = new Map<K, D>();
  readonly #building = new Set<K>();

  /** @throws TypeError if `owner` has only `Symbol.asyncDispose`; that needs a `SelfCell`. */
  constructor(owner: O, options?: CellOptions) {
    const label = labelOf(options);
    checkSync([owner]);
    this.#owner = adopt(owner);
    this.#estate = new Estate<unknown>(undefined, [this.#owner], label);
    hiddenCounters.set(this, this.#estate.counter);
  }

  get [Symbol.toStringTag](): string {
    return "SelfRefMap";
  }

  /** The name given in the options. */
  get label(): string | undefined {
    return this.#estate.counter.label;
  }

  /** The owner. Like every other member, it throws `CELL_CONSUMED` once the map has ended. */
  get owner(): O {
    this.#estate.checkOpen();
    return this.#owner;
  }

  /** The number of dependents. */
  get size(): number {
    return this.#open().size;
  }

  /** Whether a dependent has been built under `key`. */
  has(key: K): boolean {
    return this.#open().has(key);
  }

  /** The dependent under `key`, if there is one. */
  get(key: K): D | undefined {
    return this.#open().get(key);
  }

  /**
   * The dependent under `key`. `build` runs only if there is none yet, and may insert other keys.
   * @throws `REENTRANT_INIT` if `build` inserts this same key.
   */
  insert(key: K, build: (owner: O) => D): D {
    checkBuilder(build, false);
    if (this.has(key)) return this.get(key) as D;
    if (this.#building.has(key)) {
      const reason = "that key's builder is running. Break the cycle that leads back to it.";
      throw cellError("REENTRANT_INIT", "insert into", this.label, reason);
    }
    return this.#estate.scope(false, () => {
      this.#building.add(key);
      try {
        const dependent = build(this.#owner);
        this.#dependents.set(key, this.#estate.keep(syncOnly(dependent)));
        return dependent;
      } finally {
        this.#building.delete(key);
      }
    });
  }

  /**
   * Disposes the dependents and returns the owner, not disposed. If a disposer throws, the map is
   * left empty with its owner, and a second call returns it.
   */
  intoOwner(): O {
    this.#estate.dismantle(() => this.#dependents.clear());
    return this.#owner;
  }

  /** Disposes the dependents and then the owner. */
  dispose(): void {
    this.#dependents.clear();
    this.#estate.dispose();
  }

  [disposeKey](): void {
    this.dispose();
  }

  #open(): Map<K, D> {
    this.#estate.checkOpen();
    return this.#dependents;
  }
}

/** A dependent that the map could not dispose is refused, and disposed since no one else has it. */
function syncOnly<D>(dependent: D): D {
  try {
    checkSync([dependent]);
  } catch (error) {
    runSync(disposeAll([dependent], false, [error]));
  }
  return dependent;
}
