import { List } from "../waiting/list.js";
import type { Stop } from "../waiting/timers.js";
import type { Load } from "./load.js";
import { patiently } from "./reports.js";
import { type Resubmit, Starvation } from "./starvation.js";
import type { Table } from "./table.js";

/** The line of loads that want one of the `maxOpen` places, in the order of their calls. */
export class Places<K, V> {
  readonly #table: Table<K, V>;
  readonly #line = new List<Load<K, V>>();
  readonly #starvation: Starvation<K, V>;

  constructor(table: Table<K, V>, resubmit: Resubmit<K, V>) {
    this.#table = table;
    this.#starvation = new Starvation(table, resubmit);
    table.watchers.push(() => this.#update());
    table.disposals.watchRunning = () => this.#watchClose();
  }

  /** Whether `load` is first in line, and a place is free. */
  admits(load: Load<K, V>): boolean {
    return load === this.#line.oldest && this.#table.openCount < this.#table.settings.maxOpen;
  }

  /** Puts `load` in line by the time of its call, even if it has had to wait for its own key since. */
  join(load: Load<K, V>): void {
    if (load.isInLine) return;
    let behind: Load<K, V> | undefined;
    for (let at = this.#line.newest; at && at.serial > load.serial; at = at.older) behind = at;
    this.#line.insert(load, behind);
    load.isInLine = true;
    this.#table.placesWanted++;
  }

  leave(load: Load<K, V>): void {
    if (!load.isInLine) return;
    this.#line.remove(load);
    load.isInLine = false;
    this.#table.placesWanted--;
  }

  #update(): void {
    const table = this.#table;
    const first = this.#line.oldest;
    if (first) table.expire();
    if (first && table.isShortOfPlaces) table.makeRoom();
    if (first && this.admits(first)) first.wake();
    else first?.watch();
    this.#starvation.update(table.isShortOfPlaces ? first : undefined);
  }

  /** Loads count on the place of a closing value. If the close takes too long, they need another. */
  #watchClose(): Stop {
    const table = this.#table;
    let isSlow = false;
    const stop = patiently(() => {
      isSlow = true;
      table.placesWanted++;
      table.settleUnattended();
    });
    return () => {
      stop();
      if (isSlow) table.placesWanted--;
    };
  }
}
