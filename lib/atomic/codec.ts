import { stringify } from "./json.js";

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

interface Utf8 {
  encode(text: string): Uint8Array;
  decode(bytes: Uint8Array): string;
}

/** For Jest's jsdom environment and bare engines, which have no `TextEncoder`. */
const BY_URI_ESCAPES: Utf8 = {
  encode: (text) =>
    Uint8Array.from(encodeURIComponent(text).match(/%..|./g) as string[], (part) =>
      part.length > 1 ? Number.parseInt(part.slice(1), 16) : part.charCodeAt(0),
    ),
  decode: (bytes) =>
    decodeURIComponent(
      Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, "0")}`).join(""),
    ),
};

function utf8(): Utf8 {
  if (typeof TextEncoder === "undefined" || typeof TextDecoder === "undefined")
    return BY_URI_ESCAPES;
  const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
  return { encode: (text) => encoder.encode(text), decode: (bytes) => decoder.decode(bytes) };
}

/** JSON, for the cell named `label`, refusing whatever would not come back the same. */
export function jsonCodec<T>(label: string | undefined): Codec<T> {
  const { encode, decode } = utf8();
  return {
    encode: (value) => encode(stringify(value, label)),
    decode: (bytes) => JSON.parse(decode(bytes)),
  };
}
