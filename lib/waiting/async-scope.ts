import { badArgument, checkFunction, flavourOf } from "../errors/arguments.js";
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
 * Waits for the guard that `request` asks for, and holds it until `fn` has settled.
 *
 * A public method must `return await` this. After a plain `return`, JavaScriptCore drops that method from
 * the stack, and diagnostics look for it there to find the user's line.
 */
export async function asyncScope<View, R>(
  call: string,
  request: (call: string) => Promise<Guard>,
  fn: (value: View) => R | PromiseLike<R>,
): Promise<R> {
  checkAsyncCallback(call, fn);
  const guard = await request(call);
  let result: R;
  try {
    result = await fn(viewOf(guard.value));
  } catch (error) {
    rethrowAfter(error, () => guard.dispose());
  }
  guard.dispose();
  return result;
}
