// What a wait in a cache is held up by, in the words of a timeout or a stall report.

import type { Obstacle } from "../borrow/tracer.js";
import { literal } from "../errors/describe.js";
import type { Entry, State, UsageOf } from "./entry.js";
import type { Table } from "./table.js";

const MOST_NAMED = 10;

const WHY_OPEN: Partial<Record<State<unknown, unknown>["name"], string>> = {
  queued: "is waiting to load",
  abandoned: "has an abandoned load that is still running",
  late: "has the result of an abandoned load",
  draining: "is in use",
  retired: "is still in use",
  replaced: "has a replaced value whose writer is not done",
};

const describeEntry = ({ key, state: { name } }: Entry<unknown, unknown>): string =>
  `${literal(key)} ${WHY_OPEN[name] ?? `is ${name}`}`;

/** Names the first few of `count` entries, and says why each is not gone. */
export function describeEntries<K, V>(entries: Iterable<Entry<K, V>>, count: number): string {
  const named: string[] = [];
  for (const entry of entries) if (named.push(describeEntry(entry)) === MOST_NAMED) break;
  return named.join(", ") + (count > named.length ? `, and ${count - named.length} more` : "");
}

export const LOAD_OBSTACLE: Obstacle = {
  kind: "load",
  text: "it is still loading. Does the load wait for its own key? To end one that hangs, set loadTimeout.",
  subjects: [],
};

/** For a load that waits until `blocker`, an earlier entry of its key, is gone. */
export function keyObstacle<K, V>(table: Table<K, V>, blocker: Entry<K, V>): Obstacle {
  if (blocker.state.name === "closing") {
    const limit =
      table.openCount >= table.settings.maxOpen ? ", and for a place under maxOpen" : "";
    const text = `its load waits for the key's previous value to close${limit}.`;
    return { kind: "close", text, subjects: [] };
  }
  const earlier = [...table.outgoing.byKey.get(blocker.key)];
  return {
    kind: earlier.length > 0 ? "earlier value" : "load",
    text: `its load waits, because onePerKey is set and ${describeEntry(blocker)}.`,
    subjects: [...new Set(earlier.flatMap(({ state }) => state.usage?.counter ?? []))],
  };
}

export function placeObstacle<K, V>(table: Table<K, V>): Obstacle {
  const open = describeEntries(table.openEntries(), table.openCount);
  const text = `its load waits for a place, because maxOpen is ${table.settings.maxOpen}: ${open}.`;
  return { kind: "place", text, subjects: [table.name] };
}

export const drainObstacle = <K, V>(table: Table<K, V>, usage: UsageOf<K, V>): Obstacle => ({
  kind: "drain",
  text: `its value closes after its present borrows, to give another key a place, because maxOpen is ${table.settings.maxOpen}.`,
  subjects: [usage.counter],
});
