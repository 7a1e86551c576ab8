import { isUtf8 } from "node:buffer";
import { type FileHandle, open } from "node:fs/promises";
import { stripVTControlCharacters } from "node:util";

export interface Text {
  text: string;
  encoding: string;
}

const DAMAGED = "UTF-8, with invalid bytes";

/** With no byte-order mark, UTF-16 shows in the zero byte beside each Latin letter and space. */
function encodingOf(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  const zeros = (parity: number): number =>
    bytes.subarray(0, 4096).filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (mark === "fffe") return "UTF-16LE";
  if (mark === "feff") return "UTF-16BE";
  if (zeros(0) !== zeros(1)) return zeros(1) > zeros(0) ? "UTF-16LE" : "UTF-16BE";
  if (isUtf8(bytes)) return "UTF-8";
  // Windows-1252 text seldom holds a valid sequence of UTF-8 by chance.
  const text = bytes.toString();
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return count(/[^\p{ASCII}\ufffd]/gu) > count(/\ufffd/g) ? DAMAGED : "Windows-1252";
}

/** Control characters that no text has. Those of white space and DOS's end mark pass. */
const BINARY = /[^\P{Cc}\s\cZ]/u;

/** Alphabets lie below U+2000. Eight-bit text that is misread as UTF-16 lands above. */
function isMostlyAlphabetic(text: string): boolean {
  return text.replace(/[\u2000-\uffff]/g, "").length > text.length / 2;
}

function decode(bytes: Buffer): Text {
  const encoding = encodingOf(bytes);
  const notText = new Error("it is not text in UTF-8, UTF-16 or Windows-1252");
  let text: string;
  try {
    // As a stream, because some versions of Node otherwise take Windows-1252 for Latin-1.
    const decoder =
      encoding === DAMAGED ? new TextDecoder() : new TextDecoder(encoding, { fatal: true });
    text = stripVTControlCharacters(decoder.decode(bytes, { stream: true }) + decoder.decode());
  } catch (error) {
    throw error instanceof TypeError ? notText : error;
  }
  if (BINARY.test(text)) throw notText;
  const isGuess = encoding.startsWith("UTF-16") && (bytes[0] as number) < 0xfe;
  if (isGuess && !isMostlyAlphabetic(text)) {
    throw new Error(
      "it is not text in UTF-8 or Windows-1252, since it has a zero byte. " +
        "If it is UTF-16, save it with a byte-order mark",
    );
  }
  return { text, encoding };
}

/** An open file that any number of readers can read at the same time. */
export class TextFile implements AsyncDisposable {
  readonly #handle: FileHandle;

  private constructor(handle: FileHandle) {
    this.#handle = handle;
  }

  static async open(path: string): Promise<TextFile> {
    return new TextFile(await open(path));
  }

  async read(): Promise<Text> {
    const stats = await this.#handle.stat();
    if (!stats.isFile()) throw new Error("it is not a regular file");
    const chunks: Buffer[] = [];
    for (let position = 0; ; ) {
      const { buffer, bytesRead } = await this.#handle.read({
        buffer: Buffer.alloc(2 ** 16),
        position,
      });
      if (bytesRead === 0) return decode(Buffer.concat(chunks));
      chunks.push(buffer.subarray(0, bytesRead));
      position += bytesRead;
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#handle.close();
  }
}
