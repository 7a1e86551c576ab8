import { expected } from "../borrow/errors.js";

/** Each window's array and offset, so that a window on a window is no deeper than the first. */
const windows = new WeakMap<unknown[], [unknown[], number]>();

const refuse = (): never => {
  throw expected("an index: a slice cannot change shape");
};

/** A fixed-length array whose elements are those of `array`, from `start` to `end`. */
const windowOn = (array: unknown[], start: number, end: number): unknown[] => {
  const [root, base] = windows.get(array) ?? [array, 0];
  const offset = base + start;
  // The target supplies the keys and the length, and is what a console shows.
  const target = Object.seal([...array.slice(start, end)]);
  const isIndex = (key: PropertyKey): boolean => key !== "length" && Object.hasOwn(target, key);
  const window = new Proxy(target, {
    get(_, key) {
      if (isIndex(key)) return root[offset + Number(key)];
      // These would move elements before they found that the length is fixed.
      return key === "shift" || key === "splice" ? refuse : target[key as never];
    },
    defineProperty: refuse,
    set(_, key, value) {
      if (!isIndex(key)) refuse();
      root[offset + Number(key)] = target[Number(key)] = value;
      return true;
    },
  });
  windows.set(window, [root, offset]);
  return window;
};

/** Part of an array, a typed array or, if not `mutable`, a string. */
export const sliceOf = (whole: unknown, mutable: unknown, start: number, end?: number): unknown => {
  const array = whole as unknown[] & Partial<Uint8Array>;
  const isTyped = ArrayBuffer.isView(whole) && array.subarray;
  if (!isTyped && !Array.isArray(whole) && (mutable || typeof whole !== "string")) {
    throw expected("an array, a typed array or a Ref on a string");
  }
  const stop = end === undefined ? array.length : end;
  if (
    !Number.isInteger(start) ||
    !Number.isInteger(stop) ||
    start < 0 ||
    start > stop ||
    stop > array.length
  ) {
    throw expected(`integers 0 <= start <= end <= ${array.length}`, RangeError);
  }
  if (isTyped) return (whole as Uint8Array).subarray(start, stop);
  return mutable ? windowOn(array, start, stop) : array.slice(start, stop);
};
