import type { Stop } from "../waiting/timers.js";
import { sameKey, type UsageOf } from "./entry.js";
import { patiently, type Reports } from "./reports.js";
import type { Twins } from "./twins.js";

/**
 * Limits the wait of a request for those who hold its value from before the key was loaded again.
 * A task may delete the key that it holds and ask for it afresh, and if `load` then returns the very
 * object that the task is holding, it would wait for itself.
 */
export class TwinWaits<K, V> {
  readonly #twins: Twins<K, V>;
  readonly #reports: Reports<K, V>;
  readonly #onParted: (usages: UsageOf<K, V>[]) => void;
  readonly #timers = new Map<UsageOf<K, V>, Stop>();

  constructor(
    twins: Twins<K, V>,
    reports: Reports<K, V>,
    onParted: (usages: UsageOf<K, V>[]) => void,
  ) {
    this.#twins = twins;
    this.#reports = reports;
    this.#onParted = onParted;
  }

  /** Call after any change in who holds or wants `usage` or its twins. */
  update(usage: UsageOf<K, V>): void {
    if (this.#twins.isEmpty && this.#timers.size === 0) return;
    const isKeptOut = usage.waiting > 0 && !usage.isBorrowed && !usage.delay;
    const rival = isKeptOut && this.#twins.rivalOf(usage.entry, true);
    if (!rival || !sameKey(rival.entry.key, usage.entry.key)) {
      this.#timers.get(usage)?.();
      this.#timers.delete(usage);
    } else if (!this.#timers.has(usage)) {
      this.#timers.set(
        usage,
        patiently(() => this.#runOut(usage)),
      );
    }
  }

  #runOut(usage: UsageOf<K, V>): void {
    this.#timers.delete(usage);
    const others = this.#twins.concernedBy(usage);
    this.#twins.leave(usage.entry);
    this.#onParted([usage, ...others]);
    this.#reports.outOfPatience(
      usage.entry.key,
      "the same value is still held by someone who had it before it was deleted, replaced or expired, " +
        "so new borrows no longer wait for that holder. Is a task waiting for itself? To wait for as " +
        "long as it takes, set onePerKey.",
    );
  }
}
