import { badArgument } from "../borrow/arguments.js";
import { Counter } from "../borrow/counter.js";
import { describe } from "../borrow/describe.js";
import { checkDisposer, disposeKey, hasDispose } from "../borrow/disposal.js";
import { openGate } from "../borrow/gate.js";
import { isGuard } from "../guards/foreign.js";
import { Guard } from "./guard.js";
import type * as types from "./types.js";

/** `Ref` or `RefMut`, as a value: the right-hand side of `instanceof`, and the home of `of`. */
function guardClass(name: "Ref" | "RefMut"): unknown {
  const exclusive = name === "RefMut";
  function Class(): never {
    throw new TypeError(`Cannot construct a ${name}. Borrow a cell, or call ${name}.of(value).`);
  }
  Class.prototype = Guard.prototype;
  Class.of = (value: unknown, lease?: Disposable): Guard => {
    checkDisposer(lease);
    if (lease !== undefined && !hasDispose(lease)) {
      throw badArgument(`${name}.of`, "the lease to be a Disposable", describe(lease));
    }
    const counter = new Counter(undefined);
    counter.gate = openGate(() => {
      if (counter.state === "free") lease?.[disposeKey]();
    });
    return new Guard(value, counter.acquire(exclusive), exclusive);
  };
  return Object.defineProperties(Class, {
    name: { value: name },
    [Symbol.hasInstance]: {
      value: (value: unknown) => isGuard(value) && value[Symbol.toStringTag] === name,
    },
  });
}

export type Ref<T> = types.Ref<T>;
/** The class of shared guards. Cells make them; `Ref.of` makes one without a cell. */
export const Ref = /* @__PURE__ */ guardClass("Ref") as (abstract new (
  _: never,
) => Ref<unknown>) & {
  /** A guard on `value`. `lease` is disposed after the last guard derived from it. */
  of<T>(value: T, lease?: Disposable): Ref<T>;
};

export type RefMut<T> = types.RefMut<T>;
/** The class of exclusive guards. Cells make them; `RefMut.of` makes one without a cell. */
export const RefMut = /* @__PURE__ */ guardClass("RefMut") as (abstract new (
  _: never,
) => RefMut<unknown>) & {
  /** A guard on `value`. `lease` is disposed after the last guard derived from it. */
  of<T>(value: T, lease?: Disposable): types.FixedRefMut<T>;
};
