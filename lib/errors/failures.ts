/** What to throw for `errors`: the only one itself, or else an `AggregateError` of them all. */
export const combine = (errors: unknown[]): unknown =>
  errors.length === 1 ? errors[0] : new AggregateError(errors, "Several errors were thrown.");

/** Throws `errors`, if there are any. */
export function throwAll(errors: unknown[]): void {
  if (errors.length > 0) throw combine(errors);
}

/** Runs `step`, and adds what it throws to `errors`. */
export function collect(errors: unknown[], step: () => unknown): void {
  try {
    step();
  } catch (error) {
    errors.push(error);
  }
}

/** Runs `step` on every item, even if it throws for some, and then throws all those errors. */
export function forAll<T>(items: Iterable<T>, step: (item: T) => unknown): void {
  const errors: unknown[] = [];
  for (const item of items) {
    try {
      step(item);
    } catch (error) {
      errors.push(error);
    }
  }
  throwAll(errors);
}

/** Cleans up after `error` and throws it. In a `finally`, a second error would replace the first. */
export function rethrowAfter(error: unknown, cleanUp: () => unknown): never {
  const errors = [error];
  collect(errors, cleanUp);
  throw combine(errors);
}
