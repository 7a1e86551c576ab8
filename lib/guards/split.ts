import { badArgument } from "../errors/arguments.js";
import { cellError } from "../errors/cell-error.js";
import { describe, literal } from "../errors/describe.js";
import type { Borrow } from "./borrow.js";
import { findOverlap, firstRepeat } from "./overlap.js";
import { checkSelector, type Selector, select } from "./selectors.js";
import { slotOf } from "./slots.js";

/** One part of a split, before it has a lease. */
type Part = Pick<Borrow, "value" | "slot">;

function refuse({ lease }: Borrow, overlap: string): never {
  throw cellError("OVERLAPPING_SPLIT", "split", lease.name, `${overlap}.`);
}

function partsFrom(result: unknown): Part[] {
  if (Array.isArray(result)) return Array.from(result, (value) => ({ value }));
  throw badArgument("mapSplit", "its callback to return an array", describe(result));
}

function partsAt(whole: Borrow, keys: Selector[]): Part[] {
  for (const key of keys) checkSelector("mapSplit", key);
  // 1 and "1" are one key.
  const names = keys.map((key) => (typeof key === "number" ? String(key) : key));
  const repeat = whole.exclusive && firstRepeat(names, () => true);
  if (repeat) {
    refuse(whole, `parts ${repeat.join(" and ")} are both the key ${literal(keys[repeat[0]])}`);
  }
  return keys.map((key) => ({
    value: select("mapSplit", whole.value, key),
    slot: whole.exclusive ? slotOf(whole.slot, whole.value, key) : undefined,
  }));
}

/** Divides a borrow among what one function returns, or among keys. The first part gets its lease. */
export function split(whole: Borrow, selectors: Selector[]): Borrow[] {
  const { value, lease, exclusive } = whole;
  const [first] = selectors;
  const byFunction = typeof first === "function" && selectors.length === 1;
  const parts = byFunction ? partsFrom(first(value)) : partsAt(whole, selectors);
  if (exclusive) {
    const values = parts.map((part) => part.value);
    const overlap = findOverlap(value, values) ?? lease.tracer?.overlap(values);
    if (overlap) refuse(whole, overlap);
  }
  return parts.map((part, index) => ({
    value: part.value,
    slot: part.slot,
    exclusive,
    lease: index === 0 ? lease : lease.retain("split"),
  }));
}
