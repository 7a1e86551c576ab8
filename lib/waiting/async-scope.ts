import { badArgument, checkFunction, flavourOf, isThenable } from "../errors/arguments.js";
import { rethrowAfter } from "../errors/failures.js";
import { viewOf } from "../guards/casts.js";
import type { Guard } from "../guards/guard.js";

export function checkAsyncCallback(call: string, fn: unknown): void {
  checkFunction(call, fn);
  if (flavourOf(fn)?.includes("Generator")) {
    const fix = "Its body would run after the borrow had ended.";
    throw badArgument(call, "a plain or async function", "a generator", fix);
  }
}

/** For an async scope whose callback is not usable: a rejection to await in place of the guard. */
export function refusalOf(call: string, fn: unknown): Promise<never> | undefined {
  try {
    checkAsyncCallback(call, fn);
    return undefined;
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * Waits for a guard, and holds it until `fn` has settled. Because this awaits the guard, `fn` runs in
 * its caller's async context, and not in that of the task that released the cell.
 */
export async function holdDuring<View, R>(
  request: Promise<Guard>,
  fn: (value: View) => R | PromiseLike<R>,
): Promise<R> {
  const guard = await request;
  let result: R;
  try {
    const returned = fn(viewOf(guard.value));
    result = isThenable(returned) ? await returned : returned;
  } catch (error) {
    rethrowAfter(error, () => guard.dispose());
  }
  guard.dispose();
  return result;
}
