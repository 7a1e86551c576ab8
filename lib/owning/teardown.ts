/*
 * How owners and their dependents are disposed. These hold for every owning type:
 *
 * 1. Nothing is disposed while a borrow of it is live. `Ownership` waits for the last release.
 * 2. Dependents go before owners, and among each the newest goes first, since it may use the older.
 * 3. Each thing is disposed at most once. `Ownership` forgets it before its disposer is called, so a
 *    disposer that comes back to the cell finds nothing left to dispose.
 * 4. A disposer that throws stops no other. All the errors are thrown together, and once.
 * 5. A synchronous call refuses beforehand what can only be disposed by waiting. Where it is too late
 *    to refuse, the teardown goes on asynchronously in the same order, so nothing stays open.
 */
import { throwAll } from "../errors/failures.js";
import { hasAsyncDispose, needsAwait, startDisposing } from "../protocols/disposal.js";
import { disposePart, isDeeplyNested, nested } from "../protocols/nested-disposal.js";
import { type Mode, runAsync, type Task } from "./tasks.js";

/** Disposes `things`, last first, and then throws `errors` and whatever the disposers threw. */
export function disposeAllNow(things: unknown[], errors: unknown[] = []): void {
  if (things.some(needsAwait)) {
    // Rule 5. No caller is left to take these errors, so they become an unhandled rejection.
    void runAsync(disposeAll(things, "async"));
  } else {
    for (let at = things.length - 1; at >= 0; at--) {
      try {
        disposePart(things[at] as object, at === 0);
      } catch (error) {
        errors.push(error);
      }
    }
  }
  throwAll(errors);
}

/** The same as a task. In async mode it prefers async disposers, and waits for each in turn. */
export function* disposeAll(things: unknown[], mode: Mode, errors: unknown[] = []): Task {
  if (mode === "sync") return disposeAllNow(things, errors);
  for (let at = things.length - 1; at >= 0; at--) {
    const thing = things[at] as object;
    try {
      // Waiting once empties the call stack.
      if (isDeeplyNested()) yield undefined;
      if (hasAsyncDispose(thing)) yield nested(() => startDisposing(thing));
      else disposePart(thing, at === 0);
    } catch (error) {
      errors.push(error);
    }
  }
  throwAll(errors);
}
