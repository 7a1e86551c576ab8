import { describe } from "../errors/describe.js";
import { type Memory, TYPED_ARRAYS, Word } from "./layout.js";

/** The index of `value`'s class in `TYPED_ARRAYS`, or -1. The built-in getter runs no user code. */
export const typedArrayKind = (value: unknown): number =>
  TYPED_ARRAYS.indexOf(Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value));

export function describeArray(value: unknown): string {
  const kind = TYPED_ARRAYS[typedArrayKind(value)];
  return kind ? `an instance of ${kind}` : describe(value);
}

/** A typed array, lent as a view of the shared memory itself. The types here call every kind a `Uint8Array`. */
export class InPlace {
  readonly view: Uint8Array;
  readonly #words: Int32Array;

  constructor({ buffer, kind, offset, words }: Memory) {
    this.#words = words;
    const Kind = globalThis[TYPED_ARRAYS[kind] as "Uint8Array"];
    this.view = new Kind(buffer, offset);
  }

  /** Copies `next` in, and returns the view. */
  assign(given: unknown): Uint8Array {
    const { view } = this;
    const next = given as Uint8Array;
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

  /**
   * Copies the contents without taking the lock, so that no writer is refused. It gives nothing if a
   * writer came during the copy: that writer either still has the lock, or has changed the count of writes.
   */
  glance(hasNoWriter: () => boolean): Uint8Array | undefined {
    const writes = Atomics.load(this.#words, Word.writes);
    const copy = hasNoWriter() ? this.copy() : undefined;
    return hasNoWriter() && writes === Atomics.load(this.#words, Word.writes) ? copy : undefined;
  }

  /** The contents, in memory of their own. Only the lock keeps them from being torn. */
  copy(): Uint8Array {
    return this.view.slice();
  }
}
