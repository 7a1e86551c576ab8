import type { CellOptions } from "../cells/base-cell.js";
import {
  badArgument,
  badNumber,
  checkOptions,
  labelFrom,
  reportUnknownOptions,
} from "../errors/arguments.js";
import { cellError } from "../errors/cell-error.js";
import { describe } from "../errors/describe.js";
import { Attachment } from "./attachment.js";
import { type Codec, jsonCodec } from "./codec.js";
import { Encoded, encode } from "./encoded.js";
import { InPlace, typedArrayKind } from "./in-place.js";
import { allocate, CUSTOM_CODEC, DEFAULT_CODEC, open, TYPED_ARRAYS } from "./layout.js";
import { MAX_HOLDER } from "./lock.js";

/** Options of a new `AtomicCell`. A typed array needs neither `maxBytes` nor `codec`. */
export interface AtomicCellOptions<T> extends CellOptions {
  /** The room for the encoded value. Default: 65,536, or four times the first value if more. */
  maxBytes?: number | undefined;
  /** How the value becomes bytes. Default: JSON, refusing what JSON would change. */
  codec?: Codec<T> | undefined;
  /** How many attachments are sure to be able to read at the same moment. Default: 512. */
  maxHolders?: number | undefined;
  /** This thread's number for `recover`, as in `attach`. */
  holder?: number | undefined;
  /** Whether a callback that throws or rejects leaves the previous value, in every thread's scopes. */
  rollback?: boolean | undefined;
}

/** Options of `AtomicCell.attach`. */
export interface AttachOptions<T> {
  /** This thread's number for `recover`, from 0 to 16,777,214. No other live thread may use it. */
  holder?: number | undefined;
  /** The codec that the cell was made with, if it was given one. */
  codec?: Codec<T> | undefined;
}

declare const holds: unique symbol;

/** What `share()` returns. Send it with `postMessage` or `workerData`, and `attach` to it there. */
export interface AtomicHandle<T> {
  /** The cell's lock and data. */
  readonly buffer: SharedArrayBuffer;
  readonly label: string | undefined;
  /** Exists only as a type. */
  readonly [holds]?: T;
}

const CELL_OPTIONS = ["label", "maxBytes", "codec", "maxHolders", "holder", "rollback"];
const ATTACH_OPTIONS = ["holder", "codec"];

const MAX_BYTES = 2 ** 31 - 1;

function checkInteger(call: string, name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw badNumber(call, `${name} to be an integer from ${min} to ${max}`, value);
}

export const checkHolder = (call: string, holder: number): void =>
  checkInteger(call, "holder", holder, 0, MAX_HOLDER);

function checkCodec<T>(call: string, codec: Codec<T> | undefined): void {
  if (codec === undefined) return;
  if (typeof codec?.encode !== "function" || typeof codec.decode !== "function") {
    throw badArgument(call, "codec to have the functions encode and decode", describe(codec));
  }
}

/** Puts `value` into new shared memory. */
export function create<T>(value: T, options: AtomicCellOptions<T> = {}): Attachment<T> {
  const call = "new AtomicCell";
  const label = labelFrom(call, options, CELL_OPTIONS);
  const { maxBytes, maxHolders = 512, holder, rollback = false } = options;
  if (holder !== undefined) checkHolder(call, holder);
  if (typeof rollback !== "boolean")
    throw badArgument(call, "rollback to be a boolean", describe(rollback));
  if (maxBytes !== undefined) checkInteger(call, "maxBytes", maxBytes, 1, MAX_BYTES);
  checkInteger(call, "maxHolders", maxHolders, 1, MAX_HOLDER);
  checkCodec(call, options.codec);
  if (typeof SharedArrayBuffer === "undefined") {
    const reason =
      "there is no SharedArrayBuffer without cross-origin isolation. Serve the page with " +
      "Cross-Origin-Opener-Policy: same-origin and Cross-Origin-Embedder-Policy: require-corp.";
    throw cellError("SHARED_MEMORY_UNAVAILABLE", "create", label, reason);
  }

  const kind = typedArrayKind(value);
  if (kind >= 0) {
    const array = value as Uint8Array;
    checkInteger(call, "the byteLength", array.byteLength, 0, 2 ** 32 - 1);
    const memory = allocate(kind, array.byteLength, maxHolders, rollback);
    const storage = new InPlace(memory);
    storage.assign(value);
    return new Attachment<T>(memory, storage, label, holder);
  }

  const codec = options.codec ?? jsonCodec(label);
  const bytes = encode(codec, value);
  const capacity = maxBytes ?? Math.min(Math.max(2 ** 16, 4 * bytes.length), MAX_BYTES);
  const memory = allocate(
    options.codec ? CUSTOM_CODEC : DEFAULT_CODEC,
    capacity,
    maxHolders,
    rollback,
  );
  const storage = new Encoded(memory, codec, label);
  storage.commit(bytes, () => true);
  return new Attachment<T>(memory, storage, label, holder);
}

/** Links to the memory of an existing cell. It writes nothing there. */
export function attach<T>(handle: AtomicHandle<T>, options: AttachOptions<T> = {}): Attachment<T> {
  const call = "AtomicCell.attach";
  checkOptions(call, options, "{ holder, codec }");
  reportUnknownOptions(call, options, ATTACH_OPTIONS);
  const { holder, codec } = options;
  if (holder !== undefined) checkHolder(call, holder);
  checkCodec(call, codec);

  const label = typeof handle?.label === "string" ? handle.label : undefined;
  const memory = open(handle?.buffer);
  if (typeof memory === "string") {
    const fix = "Pass what share() returned, sent by postMessage or workerData.";
    throw cellError(
      "INVALID_HANDLE",
      "attach to",
      label,
      `the handle is invalid: ${memory}. ${fix}`,
    );
  }
  if (memory.kind in TYPED_ARRAYS) {
    return new Attachment<T>(memory, new InPlace(memory), label, holder);
  }
  if (memory.kind !== (codec ? CUSTOM_CODEC : DEFAULT_CODEC)) {
    const reason = codec
      ? "it was made with the default codec. Pass no codec to attach()."
      : "it was made with a codec. Pass the same codec to attach().";
    throw cellError("CODEC_MISMATCH", "attach to", label, reason);
  }
  return new Attachment(
    memory,
    new Encoded(memory, codec ?? jsonCodec(label), label),
    label,
    holder,
  );
}
