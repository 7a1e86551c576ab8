/** The header of a cell's SharedArrayBuffer, as indices of 32-bit words. */
export const Word = {
  // Written once, before the buffer is shared.
  magic: 0,
  version: 1,
  kind: 2,
  capacity: 3,
  slotCount: 4,
  // lock.ts
  lock: 5,
  slotsUsed: 6,
  // turns.ts
  tickets: 7,
  front: 8,
  beat: 9,
  // storage.ts. There are two lengths.
  commits: 10,
  lengths: 11,
  // lock.ts. There are `slotCount` of them, and the data follows.
  slots: 16,
} as const;

const MAGIC = 0x43454c4c; // "CELL"
const VERSION = 1;

/** What the data is: these two, or an index into `TYPED_ARRAYS`. */
export const DEFAULT_CODEC = -1;
export const CUSTOM_CODEC = -2;

export const TYPED_ARRAYS: readonly string[] = [
  "Int8Array",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "BigInt64Array",
  "BigUint64Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
];

/** A cell's buffer, and what its header says. */
export interface Memory {
  readonly buffer: SharedArrayBuffer;
  readonly words: Int32Array;
  readonly kind: number;
  /** The bytes of a typed array, or the most that an encoded value may take. */
  readonly capacity: number;
  readonly slotCount: number;
  /** Where the data starts. */
  readonly offset: number;
}

/** Rounded up so that 64-bit elements are aligned. */
const offsetOf = (slotCount: number): number => Math.ceil((Word.slots + slotCount) / 2) * 8;

/** An encoded value has two areas: the one in use, and the one for the next commit. */
const sizeOf = (kind: number, capacity: number, slotCount: number): number =>
  offsetOf(slotCount) + (kind < 0 ? 2 : 1) * capacity;

export function allocate(kind: number, capacity: number, slotCount: number): Memory {
  const buffer = new SharedArrayBuffer(sizeOf(kind, capacity, slotCount));
  new Int32Array(buffer, 0, Word.slots).set([MAGIC, VERSION, kind, capacity, slotCount]);
  return open(buffer) as Memory;
}

/** Reads a buffer's header. If it is not a cell's, returns what is wrong with it instead. */
export function open(candidate: unknown): Memory | string {
  const buffer = candidate as SharedArrayBuffer;
  if (buffer?.[Symbol.toStringTag] !== "SharedArrayBuffer") return "it holds no shared memory";
  const header = buffer.byteLength < offsetOf(0) ? [] : new Int32Array(buffer, 0, Word.slots);
  const [magic, version, kind = 0, size = 0, slotCount = 0] = header;
  if (magic !== MAGIC) return "its memory is not an AtomicCell's";
  if (version !== VERSION) return `its layout is version ${version}, not ${VERSION}`;
  const capacity = size >>> 0;
  const isKnown = kind >= CUSTOM_CODEC && kind < TYPED_ARRAYS.length;
  if (!isKnown || buffer.byteLength !== sizeOf(kind, capacity, slotCount)) {
    return "its header is damaged";
  }
  const words = new Int32Array(buffer, 0, Word.slots + slotCount);
  return { buffer, words, kind, capacity, slotCount, offset: offsetOf(slotCount) };
}
