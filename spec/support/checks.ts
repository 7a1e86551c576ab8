import { BorrowError, CellError } from "cellguard";
import * as assert from "uvu/assert";

const CONFLICTS = [
  "ALREADY_BORROWED",
  "ALREADY_MUTABLY_BORROWED",
  "CONTENDED",
  "TIMEOUT",
  "LIVE_BORROWS",
];

/** `expected` is an error code, an error class, or the very thing that should have been thrown. */
export function check(error, expected, pattern?) {
  if (typeof expected === "string") {
    assert.ok(error instanceof CellError, `expected ${expected}, got ${error?.stack}`);
    assert.is(error.code, expected);
    assert.is(error instanceof BorrowError, CONFLICTS.includes(expected));
  } else if (typeof expected === "function") {
    assert.is(error?.constructor, expected, `expected ${expected.name}, got ${error?.stack}`);
  } else {
    assert.is(error, expected);
  }
  if (pattern) assert.match(error.message, pattern, error.message);
  return error;
}

/** Returns the error. uvu's own `throws` accepts the wrong one too easily. */
export function throws(fn, expected, pattern?) {
  try {
    fn();
  } catch (error) {
    return check(error, expected, pattern);
  }
  assert.unreachable(`did not throw: ${fn}`);
}

export function rejects(promise, expected, pattern?) {
  return promise.then(
    () => assert.unreachable("did not reject"),
    (error) => check(error, expected, pattern),
  );
}

export const boom = new Error("boom");

export function fail(): never {
  throw boom;
}

export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

/** What `console.log` is given to format. */
export const inspected = (subject) => subject[Symbol.for("nodejs.util.inspect.custom")]();

/** A promise whose outcome so far can be read: `state`, and `value` or `error`. */
export function observe(promise) {
  const seen: Record<string, unknown> = { state: "pending" };
  seen.settled = promise.then(
    (value) => Object.assign(seen, { state: "granted", value }),
    (error) => Object.assign(seen, { state: "rejected", error }),
  );
  return seen;
}

/** Runs `fn` while `host[key]` is `value`. */
export async function patched(host, key, value, fn) {
  const original = Object.getOwnPropertyDescriptor(host, key);
  Object.defineProperty(host, key, { value, configurable: true, writable: true });
  try {
    return await fn();
  } finally {
    if (original) Object.defineProperty(host, key, original);
    else delete host[key];
  }
}

/** A promise together with the functions that settle it. */
export function deferred() {
  const parts: Record<string, unknown> = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}

/** Lets every promise that can settle do so, with no timer. */
export async function settle() {
  for (let turn = 0; turn < 20; turn++) await null;
}
