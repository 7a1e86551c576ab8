import { abandon, type Lease } from "../borrow/lease.js";
import { throwAll } from "../errors/failures.js";
import { isGuard } from "../guards/foreign.js";
import {
  checkDisposer,
  hasAsyncDispose,
  needsAwait,
  startDisposing,
} from "../protocols/disposal.js";
import { disposePart, isDeeplyNested, nested } from "../protocols/nested-disposal.js";

export type Task<R = void> = Generator<unknown, R, unknown>;

/** Runs a task that was told not to wait for anything. */
export const runSync = <R>(task: Task<R>): R => task.next().value as R;

export async function runAsync<R>(task: Task<R>): Promise<R> {
  let step = task.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => task.next(value),
      (error) => task.throw(error),
    );
  }
  return step.value;
}

/** Takes a guard over, so that its old name can no longer release it. */
export function adopt<O>(owner: O): O {
  checkDisposer(owner);
  return isGuard(owner) ? (owner.move() as O) : owner;
}

/** Disposes `things`, last first, and then throws `errors` and whatever the disposers threw. */
export function* disposeAll(things: unknown[], async: boolean, errors: unknown[] = []): Task {
  if (!async && things.some(needsAwait)) {
    // Only on the way out of a failure, or in a release. Errors become unhandled rejections.
    void runAsync(disposeAll(things, true));
  } else {
    for (const [at, thing] of things.reverse().entries()) {
      try {
        if (async && isDeeplyNested()) yield undefined;
        if (async && hasAsyncDispose(thing)) yield nested(() => startDisposing(thing));
        else disposePart(thing as object, at === things.length - 1);
      } catch (error) {
        errors.push(error);
      }
    }
  }
  throwAll(errors);
}

/** Runs `task` and ends `lease`, however the task ends. */
export function* holding<R>(lease: Lease, task: Task<R>): Task<R> {
  let result: R;
  try {
    result = yield* task;
  } catch (error) {
    abandon(lease, error);
  }
  lease.release();
  return result;
}
