/*
 * A guard may own a guard that owns a guard, thousands deep, and disposing the first disposes them all.
 * Past some depth, a disposal that is the last step of its teardown is queued and not called, so that
 * the stack stays short. Nothing comes after a last step, so the order does not change.
 */

import { forAll } from "../errors/failures.js";
import { disposeNow } from "./disposal.js";
import { contentsKey } from "./equality.js";

const MOST_NESTED = 64;

let depth = 0;
let queue: object[] | undefined;

/** Whether so many disposals are under way, one inside another, that the stack might overflow. */
export const isDeeplyNested = (): boolean => depth >= MOST_NESTED;

/** Runs `step`, which starts a disposal, as one more level of nesting. */
export function nested<R>(step: () => R, innerQueue?: object[]): R {
  const outerQueue = queue;
  queue = innerQueue;
  depth++;
  try {
    return step();
  } finally {
    depth--;
    queue = outerQueue;
  }
}

/** Disposes `thing`. `isLast` says that the caller has nothing more to dispose after it. */
export function disposePart(thing: object, isLast: boolean): void {
  // Only this package's objects, which have `contentsKey`, can be put off. A user's disposer may
  // count on what it disposes being closed when that call returns.
  const canQueue = isLast && isDeeplyNested() && contentsKey in thing;
  if (!canQueue) nested(() => disposeNow(thing));
  else if (queue) queue.push(thing);
  else {
    const things = [thing];
    nested(() => forAll(things, disposeNow), things);
  }
}
