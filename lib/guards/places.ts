import { expected } from "../borrow/errors.js";

/** A function of the value, or one of its keys. */
export type Selector = ((value: unknown) => unknown) | PropertyKey;
export type Setter = (value: unknown, next: unknown) => void;
type Host = Record<PropertyKey, unknown>;

/** Somewhere an assignment can go: a cell, a key, or a getter and a setter. */
export interface Slot {
  /** Returns what is there afterwards. */
  write(next: unknown): unknown;
  /** What must follow a write inside `value`, the value that this slot gave. */
  inside?(value: unknown): WriteBack | undefined;
}

/** Puts a getter's result back through its setter, and returns the next such step outwards. */
type WriteBack = () => WriteBack | undefined;

/** A guard's right to write: none if shared, `true` if only inside the value, else its slot. */
export type Place = boolean | Slot;

export const checkSelector = (selector: unknown, set?: unknown): void => {
  const invalid =
    typeof selector === "function"
      ? set && typeof set !== "function"
      : set || selector === "__proto__" || selector === undefined || typeof selector === "object";
  if (invalid) throw expected('a function, or a key other than "__proto__"');
};

export const select = (host: unknown, selector: Selector): unknown => {
  if (typeof selector === "function") return selector(host);
  const found = (host as Host)[selector];
  // A key may be user input. An inherited `constructor` leads to a prototype, whoever defines it.
  const builtIn = selector === "constructor" || found === ({} as Host)[selector];
  return builtIn && !Object.hasOwn(host as Host, selector) ? undefined : found;
};

/** The place of what `selector` picks from `host`, which lives at `parent`. */
export const placeOf = (parent: Place, host: unknown, selector: Selector, set?: Setter): Place => {
  checkSelector(selector, set);
  if (!parent || (typeof selector === "function" && !set)) return !!parent;
  const outer = (parent as Slot).inside?.(host);
  return {
    write(next) {
      const key = selector as PropertyKey;
      if (set) set(host, next);
      // A typed array would ignore a write past its end.
      else if (ArrayBuffer.isView(host) && !(key in host)) throw expected("an index", RangeError);
      else (host as Host)[key] = next;
      for (let step = outer; step; ) step = step();
      return select(host, selector);
    },
    // A getter may have returned a copy, in which a write would be lost.
    inside: (value) =>
      set
        ? () => {
            if (select(host, selector) !== value) set(host, value);
            return outer;
          }
        : outer,
  };
};
