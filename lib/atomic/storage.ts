import { badArgument } from "../borrow/arguments.js";
import { describe } from "../borrow/describe.js";
import { cellError } from "../borrow/errors.js";
import type { Codec } from "./codec.js";
import { type Memory, TYPED_ARRAYS, Word } from "./layout.js";

/** How a value lives in shared memory. Only `peek` may read it without the lock. */
export interface Storage<T> {
  /** The value to lend. */
  load(): T;
  /** The value to lend from now on, after `next` was assigned. */
  assign(next: T): T;
  /** `value`, in a form that later writes do not reach. */
  detach(value: T): T;
  /** A recent value, for printing. */
  peek(): T;
}

/** The index of `value`'s class in `TYPED_ARRAYS`, or -1. The built-in getter runs no user code. */
export const typedArrayKind = (value: unknown): number =>
  TYPED_ARRAYS.indexOf(Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value));

function describeArray(value: unknown): string {
  const kind = TYPED_ARRAYS[typedArrayKind(value)];
  return kind ? `an instance of ${kind}` : describe(value);
}

/** A typed array, lent as a view of the shared memory itself. Any kind passes for `Uint8Array`. */
class InPlace implements Storage<Uint8Array> {
  readonly #view: Uint8Array;

  constructor({ buffer, kind, offset }: Memory) {
    const Kind = globalThis[TYPED_ARRAYS[kind] as "Uint8Array"];
    this.#view = new Kind(buffer, offset);
  }

  load(): Uint8Array {
    return this.#view;
  }

  assign(next: Uint8Array): Uint8Array {
    const view = this.#view;
    const isSameKind = typedArrayKind(next) === typedArrayKind(view);
    if (!isSameKind || next.length !== view.length) {
      const held = `${view[Symbol.toStringTag]} of length ${view.length}`;
      const got = isSameKind ? `one of length ${next.length}` : describeArray(next);
      const Kind = isSameKind ? RangeError : TypeError;
      throw new Kind(`An assignment to an AtomicCell expected another ${held}, but got ${got}.`);
    }
    if (next !== view) view.set(next);
    return view;
  }

  detach(value: Uint8Array): Uint8Array {
    return value.slice();
  }

  peek(): Uint8Array {
    return this.#view;
  }
}

/** For a `T` that is known to be the typed array in `memory`. */
export const inPlace = <T>(memory: Memory): Storage<T> =>
  new InPlace(memory) as Storage<unknown> as Storage<T>;

export function encode<T>(codec: Codec<T>, value: T): Uint8Array {
  const bytes = codec.encode(value);
  if (TYPED_ARRAYS[typedArrayKind(bytes)] === "Uint8Array") return bytes;
  throw badArgument("AtomicCell", "codec.encode to return a Uint8Array", describeArray(bytes));
}

/**
 * Any other value, as bytes in one of two areas. The number of commits says which is in use, so
 * the one atomic step that counts a commit is also what makes it visible.
 */
export class Encoded<T> implements Storage<T> {
  readonly #memory: Memory;
  readonly #codec: Codec<T>;
  readonly #label: string | undefined;
  #value: T | undefined;
  /** The commit that `#value` stands for, if any. */
  #commit: number | undefined;

  constructor(memory: Memory, codec: Codec<T>, label: string | undefined) {
    this.#memory = memory;
    this.#codec = codec;
    this.#label = label;
  }

  load(): T {
    const commit = this.#commits();
    if (commit !== this.#commit) {
      this.#value = this.peek();
      this.#commit = commit;
    }
    return this.#value as T;
  }

  assign(next: T): T {
    return next;
  }

  /** Publishes what the writer did to `value`: all of it or, by throwing, none. */
  commit(value: T): void {
    // First, because if anything below throws, `#value` has changes that no other thread will see.
    this.#commit = undefined;
    this.#commit = this.publish(encode(this.#codec, value));
    this.#value = value;
  }

  /** Makes `bytes` the stored value, and returns the number of its commit. */
  publish(bytes: Uint8Array): number {
    const { words, capacity } = this.#memory;
    if (bytes.length > capacity) {
      const reason = `the value takes ${bytes.length} bytes, and there is room for ${capacity}.`;
      throw cellError("CAPACITY_EXCEEDED", "write to", this.#label, `${reason} Raise maxBytes.`);
    }
    const last = this.#commits();
    const stored = this.#bytes(last);
    // Spares the other threads a decode.
    if (stored.length === bytes.length && stored.every((byte, at) => byte === bytes[at]))
      return last;
    const next = (last + 1) | 0;
    Atomics.store(words, Word.lengths + (next & 1), bytes.length);
    this.#bytes(next).set(bytes);
    Atomics.store(words, Word.commits, next);
    return next;
  }

  detach(value: T): T {
    return value;
  }

  peek(): T {
    for (;;) {
      const commit = this.#commits();
      // A copy: the value may keep its bytes, and browsers decode no text in shared memory.
      const bytes = this.#bytes(commit).slice();
      // An area is written again only after the next commit.
      if (commit === this.#commits()) return this.#codec.decode(bytes);
    }
  }

  #commits(): number {
    return Atomics.load(this.#memory.words, Word.commits);
  }

  #bytes(commit: number): Uint8Array {
    const { buffer, words, offset, capacity } = this.#memory;
    const area = commit & 1;
    return new Uint8Array(
      buffer,
      offset + area * capacity,
      Atomics.load(words, Word.lengths + area),
    );
  }
}
