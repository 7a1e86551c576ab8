/*
 * `node:assert`, Jest and Vitest compare own enumerable properties, and never private fields. So
 * each cell has one such property, under a symbol, that shows them what it holds.
 */
export const contentsKey: unique symbol = Symbol.for("cellguard.contents");

/** The method that says what must match for two objects of a class to be equal. */
export const comparedKey: unique symbol = Symbol();

interface Comparable {
  /** Always the same keys. It never throws and takes no borrow. */
  [comparedKey](): Record<string, unknown>;
}

/** One Map for each object, because a comparison finds cycles by identity. */
const shown = new WeakMap<Comparable, Map<string, unknown>>();

// A getter, which goes on working in a frozen cell. A Map, which a deep freeze does not enter.
const CONTENTS: PropertyDescriptor = {
  enumerable: true,
  get(this: Comparable) {
    const contents = shown.get(this) ?? new Map<string, unknown>();
    shown.set(this, contents);
    for (const [name, part] of Object.entries(this[comparedKey]())) contents.set(name, part);
    return contents;
  },
};

export function makeComparable(subject: Comparable): void {
  Object.defineProperty(subject, contentsKey, CONTENTS);
}
