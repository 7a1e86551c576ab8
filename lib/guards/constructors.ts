import { Counter } from "../borrow/counter.js";
import { openGate } from "../borrow/gate.js";
import { badArgument } from "../errors/arguments.js";
import { describe } from "../errors/describe.js";
import { checkDisposer, hasDispose } from "../protocols/disposal.js";
import { disposePart } from "../protocols/nested-disposal.js";
import { isGuard } from "./foreign.js";
import { Guard } from "./guard.js";

/** Makes the value that is exported as `Ref` or `RefMut`. It serves `instanceof`, and has `of`. */
export function guardClass(name: "Ref" | "RefMut"): unknown {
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
      if (lease && counter.state === "free") disposePart(lease, true);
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
