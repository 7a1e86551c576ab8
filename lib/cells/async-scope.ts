import { checkFunction, expected, forAll } from "../borrow/errors.js";
import type { AnyGuard } from "../guards/types.js";

/** Refuses a callback whose body would go on running after its result has settled. */
export function checkAsyncScope(fn: unknown): void {
  checkFunction(fn, "the callback");
  if ((fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag]?.includes("Generator")) {
    throw expected("a function that is not a generator. Inside one, use `using`");
  }
}

/** Holds the guard that `request` yields until `fn` has settled. */
export async function asyncScope<T, R>(
  request: Promise<AnyGuard & { readonly value: T; dispose(): void }>,
  fn: (value: T) => R | PromiseLike<R>,
): Promise<R> {
  const guard = await request;
  const errors: unknown[] = [];
  let result: R | undefined;
  try {
    result = await fn(guard.value);
  } catch (error) {
    errors.push(error);
  }
  forAll([guard], (held) => held.dispose(), errors);
  return result as R;
}
