/*
 * `node:assert`, Jest and Vitest compare own enumerable properties, and never private fields. So
 * each cell has one such property, under a symbol, that shows them what it holds.
 */
export const contentsKey: unique symbol = Symbol.for("cellguard.contents");

/** The method that says what must match for two objects of a class to be equal. */
export const comparedKey: unique symbol = Symbol();

interface Comparable {
  [contentsKey]?: unknown;
  /** It must give the same keys every time. It never throws and takes no borrow. */
  [comparedKey](): Record<string, unknown>;
}

/** Each object always shows the same Map. With a new one each time, comparing a cycle would never end. */
const shown = new WeakMap<Comparable, Map<string, unknown>>();

// It is a getter so that it stays current in a frozen cell. It gives a Map because a deep freeze does
// not look inside one, and so leaves the value alone.
const CONTENTS: PropertyDescriptor = {
  enumerable: true,
  get(this: Comparable) {
    const contents = shown.get(this) ?? new Map<string, unknown>();
    shown.set(this, contents);
    for (const [name, part] of Object.entries(this[comparedKey]())) contents.set(name, part);
    return contents;
  },
};

/** Defines the getter, which takes ten times as long as making a small object. */
export function makeComparable(subject: Comparable): void {
  Object.defineProperty(subject, contentsKey, CONTENTS);
}

/** Compares as its subject does. */
class StandIn implements Comparable {
  readonly #subject: Comparable;

  constructor(subject: Comparable) {
    this.#subject = subject;
  }

  [comparedKey](): Record<string, unknown> {
    return this.#subject[comparedKey]();
  }
}

function opened(standIn: StandIn): StandIn {
  if (!(contentsKey in standIn)) makeComparable(standIn);
  return standIn;
}

const OPEN_ON_FIRST_LOOK: ProxyHandler<StandIn> = {
  get: (standIn, key) => Reflect.get(opened(standIn), key),
  getOwnPropertyDescriptor: (standIn, key) =>
    Reflect.getOwnPropertyDescriptor(opened(standIn), key),
  ownKeys: (standIn) => Reflect.ownKeys(opened(standIn)),
  preventExtensions: (standIn) => Reflect.preventExtensions(opened(standIn)),
};

/** Bun's matchers and snapshots do not look through a proxy. */
const CAN_USE_PROXY = !("Bun" in globalThis);

/**
 * The same for a class whose objects are made often. The property is then a plain one, whose value is
 * a proxy. That is given the getter when something first looks inside it, as only a test does.
 */
export function makeComparableCheaply(subject: Comparable): void {
  if (CAN_USE_PROXY) subject[contentsKey] = new Proxy(new StandIn(subject), OPEN_ON_FIRST_LOOK);
  else makeComparable(subject);
}
