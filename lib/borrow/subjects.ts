/**
 * Diagnostics file borrows and waits under a *subject*. That of a `BaseCell` is its counter. Any other
 * public object that counts borrows, such as a cache, has a getter with this key that gives its own.
 */
export const subjectKey: unique symbol = Symbol();

export const hasSubject = (value: unknown): value is { readonly [subjectKey]: object } =>
  subjectKey in Object(value);
