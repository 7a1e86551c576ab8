import { badArgument, checkFunction } from "../errors/arguments.js";
import { describe, literal } from "../errors/describe.js";

export type Getter = (value: unknown) => unknown;
export type Setter = (value: unknown, next: unknown) => void;
/** Picks a part of a value: a function of it, or one of its keys. */
export type Selector = Getter | PropertyKey;
/** Any value, as something to index. */
export type Host = Record<PropertyKey, unknown>;

export function checkSelector(call: string, selector: unknown, set?: unknown): void {
  if (typeof selector === "function") {
    if (set) checkFunction(call, set, "the setter");
  } else if (selector === undefined || typeof selector === "object" || selector === "__proto__") {
    throw badArgument(call, 'a function, or a key other than "__proto__"', describe(selector));
  } else if (set) {
    throw badArgument(call, "no setter after a key", describe(set));
  }
}

export function select(call: string, host: unknown, selector: Selector): unknown {
  if (typeof selector === "function") return selector(host);
  if (host === null || host === undefined) throw absentHost(call, host, selector);
  return readKey(host as Host, selector);
}

function absentHost(call: string, host: unknown, key: PropertyKey): Error {
  const fix = "Call transpose() first if it may be absent.";
  return badArgument(call, `a value with the key ${literal(key)}`, describe(host), fix);
}

/**
 * Reads `host[key]`. A key may be user input, so an inherited `constructor` or a member of
 * `Object.prototype` is read as `undefined`. Else a further `map` could write to a prototype.
 */
export function readKey(host: Host, key: PropertyKey): unknown {
  const found = host[key];
  // Apart from "__proto__", which is refused, all members of `Object.prototype` are functions.
  if (typeof found !== "function" && key !== "constructor") return found;
  const isBuiltIn = key === "constructor" || found === (Object.prototype as Host)[key];
  return isBuiltIn && !Object.hasOwn(host, key) ? undefined : found;
}
