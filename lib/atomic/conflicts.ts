import type { Counter } from "../borrow/counter.js";
import { describeHolders as describeLocalBorrows, timedOut } from "../waiting/conflicts.js";
import type { Request } from "../waiting/request.js";
import type { Lock } from "./lock.js";

/** The error for a request that has run out of time. */
export function timeoutOf(
  counter: Counter,
  lock: Lock,
  { exclusive, condition }: Request,
  timeout: number,
): Error {
  const borrows = counter.isFree ? describeHolders(lock) : describeLocalBorrows(counter);
  const isOnlyUnmet = condition?.isUnmet && lock.state === "free";
  const reason = condition?.explainTimeout(isOnlyUnmet ? undefined : borrows) ?? borrows;
  return timedOut(counter, exclusive, timeout, reason);
}

/** Says which threads have the lock, and what to do if they are dead. */
export function describeHolders(lock: Lock): string {
  const { holders } = lock;
  const hasUnnamed = holders.delete(undefined);
  const ids = [...holders].slice(0, 10);
  const named = `holder${ids.length > 1 ? "s" : ""} ${ids.join(", ")}${holders.size > ids.length ? " and others" : ""}`;
  const unnamed = "a thread with no holder number";
  const who = [ids.length > 0 && named, hasUnnamed && unnamed].filter(Boolean).join(" and ");
  const advice = [
    ids.length > 0 && ` If a holder is dead, pass its number to recover().`,
    hasUnnamed &&
      " Pass { holder } to the constructor or attach(), so that recover() can free a dead thread's borrows.",
  ];
  const how = lock.state === "exclusive" ? "mutably borrowed" : "borrowed";
  return `it is ${how} by ${who || "another thread"}.${advice.filter(Boolean).join("")}`;
}
