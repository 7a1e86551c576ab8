import type { Counter } from "../borrow/counter.js";
import type { BorrowError } from "../errors/cell-error.js";

/** The error for a synchronous borrow that would overtake `waiting` requests. */
export function contended(counter: Counter, exclusive: boolean, waiting: number): BorrowError {
  const others = waiting === 1 ? "1 request is" : `${waiting} requests are`;
  const fix = exclusive ? "borrowMutAsync()" : "borrowAsync(), or clone a guard that you hold";
  return counter.conflict(exclusive, "CONTENDED", `${others} waiting for it. Queue with ${fix}.`);
}

/** Says how `counter` is borrowed in this thread, for a message about a wait. */
export const describeHolders = (counter: Counter): string =>
  `${counter.describeBorrows()}. Is a task waiting for itself? Borrows are not re-entrant.`;

/** The error for a wait that has run out. `obstacle` says what still stands in its way. */
export function timedOut(
  counter: Counter,
  exclusive: boolean,
  timeout: number,
  obstacle = describeHolders(counter),
): BorrowError {
  return counter.conflict(exclusive, "TIMEOUT", `after ${timeout} ms, ${obstacle}`);
}
