import { checkFunction, expected, forAll } from "../borrow/errors.js";
import type { Guard } from "../guards/guard.js";

/** Waits for the guard that `request` asks for, and holds it until `fn` has settled. */
export async function asyncScope<R>(
  request: () => Promise<Guard>,
  fn: (value: never) => R | PromiseLike<R>,
): Promise<R> {
  checkFunction(fn, "the callback");
  // Its body would go on running after its result had settled.
  if ((fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag]?.includes("Generator")) {
    throw expected("a function that is not a generator. Inside one, use `using`");
  }
  const guard = await request();
  const errors: unknown[] = [];
  let result: R | undefined;
  try {
    result = await fn(guard.value as never);
  } catch (error) {
    errors.push(error);
  }
  forAll([guard], (held) => held.dispose(), errors);
  return result as R;
}
