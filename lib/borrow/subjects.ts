/**
 * What diagnostics file the borrows and waits of a public object under, where that object is not a
 * `BaseCell`: its counter, or whatever else stands for it.
 */
export const subjects: WeakMap<object, object> = new WeakMap();
