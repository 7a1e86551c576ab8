/*
 * An application may have two copies of this package, each with its own guard class. So a guard
 * that a user hands in is known by its public members, and used only through them.
 */

import type { Lease } from "../borrow/lease.js";
import { cellError } from "../errors/cell-error.js";
import { isObject } from "../errors/describe.js";
import type { Slot } from "./slots.js";

/** How the rest of the package, and any other copy of it, reaches a guard's slot. */
export const slotKey: unique symbol = Symbol.for("cellguard.slot");

/** A guard of this copy or of another. */
export interface AnyCopyGuard {
  readonly [Symbol.toStringTag]: string;
  readonly [slotKey]?: Slot | undefined;
  value: unknown;
  move(): AnyCopyGuard;
  downgrade(): AnyCopyGuard;
  leak(): unknown;
  dispose(): void;
}

export function isGuard(value: unknown): value is AnyCopyGuard {
  if (!isObject(value) || !("intoSplit" in value)) return false;
  const tag: unknown = Reflect.get(value, Symbol.toStringTag);
  return tag === "Ref" || tag === "RefMut";
}

export const isExclusive = (guard: AnyCopyGuard): boolean => guard[Symbol.toStringTag] === "RefMut";

/** The slot of a mutable guard's value. It assigns through the guard, so that the guard sees the new value. */
export function slotThrough(guard: AnyCopyGuard): Slot {
  const slot = guard[slotKey];
  return {
    write(next) {
      guard.value = next;
      return guard.value;
    },
    writeBackFor: (value) => slot?.writeBackFor?.(value),
  };
}

/** The borrow that another copy's guard holds, shared among the guards of ours made from it. */
export class ForeignLease implements Lease {
  readonly name = undefined;
  readonly tracer = undefined;
  guard: AnyCopyGuard;
  #parts = 1;
  #leaked = false;

  constructor(guard: AnyCopyGuard) {
    this.guard = guard;
  }

  retain(): Lease {
    this.#parts++;
    return this;
  }

  downgrade(): void {
    if (this.#parts > 1 || this.#leaked) {
      const reason = "the borrow is split into several live parts. Release the others first.";
      throw cellError("OVERLAPPING_SPLIT", "downgrade", this.name, reason);
    }
    this.guard = this.guard.downgrade();
  }

  leak(): void {
    this.#leaked = true;
    this.release();
  }

  release(): void {
    if (--this.#parts > 0) return;
    if (this.#leaked) this.guard.leak();
    else this.guard.dispose();
  }
}
