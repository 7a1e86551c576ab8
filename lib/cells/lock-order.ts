// The one order in which `borrowAllAsync` takes cells, so that two calls of it cannot deadlock.
import { type Claim, identityOf } from "./claims.js";
import { randomWord } from "./random-word.js";

const ranks = new WeakMap<object, number>();
let lastRank = 0;

function rankOf(cell: object): number {
  if (!ranks.has(cell)) ranks.set(cell, ++lastRank);
  return ranks.get(cell) as number;
}

let nameOfThisCopy: string | undefined;

/** The identity of a cell of this thread. The space puts it before that of any AtomicCell. */
export function localIdentityOf(cell: object): string {
  nameOfThisCopy ??= `${randomWord()},${randomWord()}`;
  return ` ${nameOfThisCopy} ${String(rankOf(cell)).padStart(16, "0")}`;
}

/** One order for every call in every thread. Cells with no text, such as wrappers, come first. */
export function byLockOrder(first: Claim<object>, second: Claim<object>): number {
  const [a, b] = [identityOf(first.cell), identityOf(second.cell)];
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  if (typeof a === "string" || typeof b === "string") return typeof a === "string" ? 1 : -1;
  return rankOf(a) - rankOf(b);
}
