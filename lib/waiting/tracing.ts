import { Counter } from "../borrow/counter.js";
import type { Explain, Obstacle, TracedWait, WaitKind } from "../borrow/tracer.js";
import type { Name } from "../errors/cell-error.js";

/** What diagnostics say of a request that waits for a write to make its condition true. */
export const UNMET_CONDITION: Obstacle = {
  kind: "condition",
  text: "its condition was false when it was last tested.",
  subjects: [],
};

/** Tells diagnostics, if they are on, that a borrow has to wait. */
export const traceBorrowWait = (
  counter: Counter,
  exclusive: boolean,
  explain?: Explain,
): TracedWait | undefined =>
  counter.tracer?.wait(exclusive ? "exclusive" : "shared", counter, counter.name, explain);

/** Tells diagnostics, if they are on, of a wait that lasts until `promise` settles. */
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
