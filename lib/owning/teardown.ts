/*
 * 1. Whatever is disposable and has been kept is disposed exactly once, unless it is handed back.
 * 2. Dependents go before owners and, among each, the newest first.
 * 3. A disposer that throws stops nothing, and every error is thrown at the end.
 * 4. A synchronous call that could not finish the job says so before it starts.
 *
 * Each procedure is written once, as a generator that yields what an async caller should await.
 */
import { badArgument } from "../borrow/arguments.js";
import { asyncDisposeKey, disposeKey, hasAsyncDispose, needsAwait } from "../borrow/disposal.js";
import { throwAll } from "../borrow/failures.js";
import { Guard } from "../guards/guard.js";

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

/** Refuses `things` if the synchronous method named `call` could not dispose one of them. */
export function checkSync(
  call: string,
  things: unknown[],
  fix = "a SelfCell and `await using`",
): void {
  if (!things.some(needsAwait)) return;
  const got = "one that has only Symbol.asyncDispose";
  throw badArgument(call, "values that can be disposed at once", got, `Use ${fix}.`);
}

/** Takes a guard over, so that its old name can no longer release it. */
export const adopt = <O>(owner: O): O => (owner instanceof Guard ? (owner.move() as O) : owner);

/** Disposes `things`, last first, and then throws `errors` and whatever the disposers threw. */
export function* disposeAll(things: unknown[], async: boolean, errors: unknown[] = []): Task {
  if (!async && things.some(needsAwait)) {
    // Only on the way out of a failure, or in a release. Errors become unhandled rejections.
    void runAsync(disposeAll(things, true));
  } else {
    for (const thing of things.reverse()) {
      try {
        if (async && hasAsyncDispose(thing)) yield thing[asyncDisposeKey]();
        else (thing as Disposable)[disposeKey]();
      } catch (error) {
        errors.push(error);
      }
    }
  }
  throwAll(errors);
}
