import { Counter } from "../borrow/counter.js";
import type { Explain, TracedWait, WaitKind } from "../borrow/tracer.js";
import type { Name } from "../errors/cell-error.js";

/** Tells diagnostics, if they are on, that a borrow has to wait. */
export const traceBorrowWait = (
  counter: Counter,
  exclusive: boolean,
  explain?: Explain,
): TracedWait | undefined =>
  counter.tracer?.wait(exclusive ? "exclusive" : "shared", counter, counter.name, explain);

/** `promise`, as a wait that diagnostics know of until it settles. */
export function traced<T>(
  promise: Promise<T>,
  kind: WaitKind,
  subject: object,
  name: Name,
  explain?: Explain,
): Promise<T> {
  const wait = Counter.prototype.tracer?.wait(kind, subject, name, explain);
  return wait ? promise.finally(() => wait.end()) : promise;
}
