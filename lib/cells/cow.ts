import { checkFunction } from "../errors/arguments.js";
import type { DeepReadonly } from "../guards/readonly.js";
import { comparedKey, makeComparableCheaply } from "../protocols/equality.js";
import { inspect, inspectKey, jsonOf, print } from "../protocols/printing.js";
import { type CellCopy, copyKey, copyOf } from "./copy.js";

/**
 * A value that is either someone else's or the receiver's own, so that it is copied only when the
 * receiver needs one to change and does not have it yet.
 *
 * @example
 * const sorted = isSorted(list) ? Cow.borrowed(list) : Cow.owned([...list].sort());
 * sorted.intoOwned().push("last"); // never changes `list`
 */
export class Cow<
  /** @ts-ignore Covariant, like `Set<T>`. The compiler cannot see that through `DeepReadonly`. */
  out T,
> {
  #value: T;
  readonly #owned: boolean;

  private constructor(value: T, owned: boolean) {
    this.#value = value;
    this.#owned = owned;
    makeComparableCheaply(this);
  }

  /** Wraps a value that belongs to someone else. */
  static borrowed<T>(value: T | DeepReadonly<T>): Cow<T> {
    return new Cow(value as T, false);
  }

  /** Wraps a value that the receiver may keep and change. */
  static owned<T>(value: T): Cow<T> {
    return new Cow(value, true);
  }

  get [Symbol.toStringTag](): string {
    return "Cow";
  }

  /** The value, to read. */
  get value(): DeepReadonly<T> {
    return this.#value as DeepReadonly<T>;
  }

  /** Whether `intoOwned` can do without a copy. */
  get isOwned(): boolean {
    return this.#owned;
  }

  /** The value itself if it is owned, else what `copy` makes of it. */
  intoOwned(copy: (value: DeepReadonly<T>) => T = copyOf): T {
    checkFunction("intoOwned", copy, "copy");
    return this.#owned ? this.#value : copy(this.value);
  }

  /** The value, for `JSON.stringify`. */
  toJSON(key?: string): unknown {
    return jsonOf(this.#value, key);
  }

  /** Shows the value. Never throws. */
  toString(): string {
    return print(this, { value: this.#value });
  }

  /** @internal */
  [comparedKey](): Record<string, unknown> {
    return { isOwned: this.#owned, value: this.#value };
  }

  /** @internal */
  [copyKey](): CellCopy {
    const empty = new Cow<unknown>(undefined, this.#owned);
    const fill = (copy: unknown): void => {
      empty.#value = copy;
    };
    return { empty, value: this.#value, fill };
  }

  /** @internal */
  [inspectKey](): unknown {
    return inspect(this, { value: this.#value });
  }
}
