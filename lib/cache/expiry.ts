import { type Link, List } from "../waiting/list.js";
import type { Clock } from "./clock.js";

interface Deadline<Item> extends Link<Deadline<Item>> {
  readonly item: Item;
  readonly time: number;
}

/** Items that all live equally long, so that the order of storing is the order of expiry. */
export class Expiry<Item> {
  readonly #ttl: number;
  readonly #clock: Clock;
  readonly #deadlines = new Map<Item, Deadline<Item>>();
  readonly #order = new List<Deadline<Item>>();

  constructor(ttl: number, clock: Clock) {
    this.#clock = clock;
    this.#ttl = ttl;
  }

  restart(item: Item): void {
    this.forget(item);
    const time = this.#clock.now() + this.#ttl;
    const deadline = { item, time, older: undefined, newer: undefined };
    this.#deadlines.set(item, deadline);
    this.#order.push(deadline);
  }

  forget(item: Item): void {
    const deadline = this.#deadlines.get(item);
    if (!deadline) return;
    this.#deadlines.delete(item);
    this.#order.remove(deadline);
  }

  /** When the next item's time is up. */
  get next(): number | undefined {
    return this.#order.oldest?.time;
  }

  /** An item whose time is up, if there is one. */
  overdue(): Item | undefined {
    const { oldest } = this.#order;
    return oldest && oldest.time <= this.#clock.now() ? oldest.item : undefined;
  }
}
