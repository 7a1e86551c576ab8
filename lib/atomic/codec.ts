import { shorten } from "../borrow/describe.js";
import { cellError } from "../borrow/errors.js";
import { pathTo } from "../borrow/paths.js";

/**
 * Turns a value into bytes and back, for an `AtomicCell`. Every thread must use the same one.
 *
 * @example
 * const codec = { encode: v8.serialize, decode: v8.deserialize };
 */
export interface Codec<T> {
  encode(value: T): Uint8Array;
  /** `bytes` is a copy, which the result may keep. */
  decode(bytes: Uint8Array): T;
}

/** JSON, for the cell named `label`, refusing whatever would not come back the same. */
export function jsonCodec<T>(label: string | undefined): Codec<T> {
  return {
    encode: (value) => new TextEncoder().encode(stringify(value, label)),
    decode: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
  };
}

/** Read from descriptors, so that no getter runs. */
function classNameOf(prototype: object): string {
  const own = (host: unknown, key: string): unknown =>
    Object.getOwnPropertyDescriptor(Object(host), key)?.value;
  const name = own(own(prototype, "constructor"), "name");
  return typeof name === "string" && name ? shorten(name) : "a class";
}

/** Not `JSON.stringify`, which would turn -0 into 0 and need a pass of its own for the checks. */
function stringify(root: unknown, label: string | undefined): string {
  const keys: PropertyKey[] = [];
  const ancestors = new Set<object>();

  function refuse(what: string): never {
    const reason = `${keys.reduce(pathTo, "") || "the value"} is ${what}, which JSON would change.`;
    throw cellError(
      "NOT_ENCODABLE",
      "write to",
      label,
      `${reason} Store plain data, or pass a codec.`,
    );
  }

  function member(host: object, key: PropertyKey): string {
    keys.push(key);
    const property = Object.getOwnPropertyDescriptor(host, key) ?? refuse("a hole");
    if (typeof key === "symbol" || !property.enumerable) refuse("a hidden property");
    const text = "value" in property ? write(property.value) : refuse("an accessor");
    keys.pop();
    return text;
  }

  function list(array: unknown[]): string {
    const items = Array.from(array.keys(), (index) => member(array, index));
    // Own keys are the indices, then `length`, then any others.
    const extra = Reflect.ownKeys(array)[array.length + 1];
    if (extra === undefined) return `[${items}]`;
    keys.push(extra);
    return refuse("a property of an array");
  }

  function record(object: object): string {
    const pairs = Reflect.ownKeys(object).map(
      (key) => `${JSON.stringify(key)}:${member(object, key)}`,
    );
    return `{${pairs}}`;
  }

  function write(value: unknown): string {
    if (typeof value === "number") {
      if (!Number.isFinite(value)) refuse(`${value}`);
      return Object.is(value, -0) ? "-0" : `${value}`;
    }
    if (typeof value === "string" || typeof value === "boolean" || value === null) {
      return JSON.stringify(value);
    }
    if (typeof value !== "object") refuse(value === undefined ? "undefined" : `a ${typeof value}`);
    if (ancestors.has(value)) refuse("part of a cycle");
    const prototype = Object.getPrototypeOf(value) ?? refuse("an object with no prototype");
    // Told by shape, so that the objects and arrays of another realm are plain too.
    const isList = Array.isArray(value);
    if (isList ? !Array.isArray(prototype) : Object.getPrototypeOf(prototype)) {
      refuse(`an instance of ${classNameOf(prototype)}`);
    }
    ancestors.add(value);
    const text = isList ? list(value) : record(value);
    ancestors.delete(value);
    return text;
  }

  try {
    return write(root);
  } catch (error) {
    // Engines differ in what a stack overflow throws, but it is the only foreign error this deep.
    if (keys.length < 500 || (error as { code?: string }).code) throw error;
    keys.length = 1;
    return refuse("nested too deeply");
  }
}
