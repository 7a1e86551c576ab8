import { badArgument } from "../errors/arguments.js";
import { describe, literal } from "../errors/describe.js";

/** The array and offset behind each window, so that a slice of a slice goes straight to the array. */
const windows = new WeakMap<unknown[], [root: unknown[], offset: number]>();

/** A fixed-length array whose elements are those of `array`, from `start` to `end`. */
function windowOn(array: unknown[], start: number, end: number): unknown[] {
  const [root, base] = windows.get(array) ?? [array, 0];
  const offset = base + start;
  // The target supplies the keys and the length, and is what a console shows.
  const target = Object.seal([...array.slice(start, end)]);
  const isIndex = (key: PropertyKey): boolean => key !== "length" && Object.hasOwn(target, key);
  const refuse = (action: string, key: PropertyKey): never => {
    const subject = `${literal(key)} on a slice of length ${target.length}`;
    throw new TypeError(`Cannot ${action} ${subject}: a slice cannot change shape.`);
  };
  const window = new Proxy(target, {
    get(_, key) {
      if (isIndex(key)) return root[offset + Number(key)];
      // These methods are refused at once. Else they would move elements, and fail only on setting the length.
      if (key === "shift" || key === "splice") return () => refuse("call", key);
      return Reflect.get(target, key);
    },
    defineProperty: (_, key) => refuse("redefine", key),
    set(_, key, value) {
      if (!isIndex(key)) refuse("set", key);
      root[offset + Number(key)] = target[Number(key)] = value;
      return true;
    },
  });
  windows.set(window, [root, offset]);
  return window;
}

const isTypedArray = (value: unknown): value is Uint8Array =>
  ArrayBuffer.isView(value) && "subarray" in value;

function checkBound(call: string, bound: number, least: number, most: number): void {
  if (Number.isInteger(bound) && bound >= least && bound <= most) return;
  throw badArgument(call, `an index from ${least} to ${most}`, describe(bound), "", RangeError);
}

/** Part of an array, a typed array or, if not `exclusive`, a string. */
export function sliceOf(
  call: string,
  whole: unknown,
  exclusive: boolean,
  start: number,
  end?: number,
): unknown {
  if (!isTypedArray(whole) && !Array.isArray(whole) && (exclusive || typeof whole !== "string")) {
    throw badArgument(call, "a guard on an array, or a Ref on a string", describe(whole));
  }
  const stop = end === undefined ? whole.length : end;
  checkBound(call, start, 0, whole.length);
  checkBound(call, stop, start, whole.length);
  if (isTypedArray(whole)) return whole.subarray(start, stop);
  return exclusive && Array.isArray(whole)
    ? windowOn(whole, start, stop)
    : whole.slice(start, stop);
}
