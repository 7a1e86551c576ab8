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

/**
 * Waits for the guard that `request` asks for, and holds it until `fn` has settled. A public method
 * awaits this: JavaScriptCore would drop the frame of a tail call, by which diagnostics find the site.
 */
export function asyncScope<View, R>(
  call: string,
  request: (call: string) => Promise<Guard>,
  fn: (value: View) => R | PromiseLike<R>,
): Promise<R> {
  checkAsyncCallback(call, fn);
  return holdDuring(request(call), fn);
}

/** Waits for a guard, and holds it until `fn` has settled. */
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
