// The first step of copying an object: another of the same built-in kind, with all that its
// properties and entries do not show.
import { isPlain } from "../errors/arguments.js";
import { isObject } from "../errors/describe.js";
import { contentsKey } from "../protocols/equality.js";

export type Copy = (value: unknown) => unknown;

/** Listing the keys of an array is slow from this length on, and impossible on V8 from the next. */
const LONG = 2 ** 20;
const TOO_LONG = 2 ** 24 - 1024;
const SAMPLES = 64;

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Whether `value` is an array with very many elements, and not merely a large `length`. */
function isLongArray(value: unknown[]): boolean {
  if (value.length < LONG) return false;
  const step = Math.floor(value.length / SAMPLES);
  for (let sample = 1; sample < SAMPLES; sample++) if (sample * step in value) return true;
  return false;
}

/** An empty array or, for a long one, a whole copy: only so can its named properties be found quickly. */
function arrayShellOf(source: unknown[]): unknown[] {
  if (!isLongArray(source)) return [];
  if (source.length >= TOO_LONG) return structuredClone(source);
  try {
    return source.some(isObject) ? [] : structuredClone(source);
  } catch {
    // It is a proxy, or holds a symbol.
    return [];
  }
}

export function shellOf(source: object, copy: Copy): object {
  if (Array.isArray(source)) return arrayShellOf(source);
  if (ArrayBuffer.isView(source)) return copyView(source, copy);
  const tag = tagOf(source);
  if (tag === "Map" || source instanceof Map) return new Map();
  if (tag === "Set" || source instanceof Set) return new Set();
  if (tag === "Date") return new Date(+source);
  // These keep their state in private fields, but their constructors copy.
  if (/^(URL|URLSearchParams|Headers)$/.test(tag) && tag in globalThis) {
    return new (Reflect.get(globalThis, tag))(source);
  }
  if (tag === "Error") {
    // In Firefox, an assignment would make the stack enumerable.
    const stack = { value: (source as Error).stack, writable: true, configurable: true };
    return Object.defineProperty(new Error(), "stack", stack);
  }
  if (tag !== "Object" && contentsKey in source) {
    throw new TypeError(
      `Cannot copy the ${tag} inside this value. Pass a function that copies it.`,
    );
  }
  const shell = platformCopyOf(source, tag) ?? {};
  // Node 20 clones a File as a Blob.
  const isFile = tag === "File" && tagOf(shell) === "Blob";
  return isFile ? new File([shell as Blob], (source as File).name, source) : shell;
}

/** Prototypes of classes that `structuredClone` has been seen to know nothing about. */
const ordinary = new WeakSet<object>();

/**
 * What `structuredClone` makes of a built-in such as a Blob, and nothing for an ordinary object. It
 * also copies all that the object leads to, so it is tried only once for each ordinary class.
 */
function platformCopyOf(source: object, tag: string): object | undefined {
  const prototype = Object.getPrototypeOf(source);
  if (isPlain(source) || ordinary.has(prototype)) return undefined;
  try {
    // Node's own classes that have no tag keep their state under symbols.
    const clone = tag === "Object" && !hasSymbols(source) ? {} : structuredClone(source);
    if (!isPlain(clone)) return clone;
  } catch (error) {
    // A function, a promise, a WeakMap.
    if (tag !== "Object") throw error;
  }
  ordinary.add(prototype);
  return undefined;
}

export const hasSymbols = (value: object): boolean =>
  Object.getOwnPropertySymbols(value).length > 0;

type Resizable = ArrayBuffer & { resize(length: number): void; maxByteLength: number };

function copyView(view: ArrayBufferView, copy: Copy): object {
  const { buffer, byteOffset, byteLength } = view;
  // Shared memory is not copied, and this keeps all else that there is to a view of it.
  if ((buffer as { growable?: boolean }).growable) return structuredClone(view);
  const View = Reflect.get(globalThis, tagOf(view));
  const length = (view as Uint8Array).length ?? byteLength;
  const tracks = (buffer as { resizable?: boolean }).resizable && tracksLength(view);
  return new View(copy(buffer), byteOffset, tracks ? undefined : length);
}

/** Whether a view follows the size of its buffer. Only resizing a clone of the buffer can tell. */
function tracksLength(view: ArrayBufferView): boolean {
  const size = (view as Uint8Array).BYTES_PER_ELEMENT ?? 1;
  const end = view.byteOffset + view.byteLength;
  if (end + size <= view.buffer.byteLength) return false;
  const probe = structuredClone(view);
  const buffer = probe.buffer as Resizable;
  try {
    buffer.resize(end + size <= buffer.maxByteLength ? end + size : end - size);
    // A fixed view that no longer fits in its buffer cannot be cloned.
    return structuredClone(probe).byteLength !== view.byteLength;
  } catch {
    return false;
  }
}
