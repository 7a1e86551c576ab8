import { badArgument } from "../borrow/arguments.js";
import { checkSync } from "../borrow/disposal.js";
import { Guard, slotKey } from "../guards/guard.js";
import type { Slot } from "../guards/slots.js";
import { Ownership } from "./ownership.js";
import { adopt } from "./teardown.js";

/** What all the references to one owner share. */
export interface SharedOwner {
  owner: unknown;
  readonly ownership: Ownership;
}

/** What an owning reference consists of. */
export interface OwningParts {
  readonly guard: Guard;
  readonly shared: SharedOwner;
}

/** The slot of a mutable guard's value. Assignments go through the guard, which so stays current. */
function slotThrough(owner: Guard): Slot {
  const slot = owner[slotKey];
  return {
    write(next) {
      owner.value = next;
      return owner.value;
    },
    writeBackFor: (value) => slot?.writeBackFor?.(value),
  };
}

/** Takes `given` over, and makes the first reference to it. */
export function own(call: string, given: unknown, exclusive: boolean): OwningParts {
  checkSync(call, [given]);
  if (exclusive && given instanceof Guard && given[Symbol.toStringTag] === "Ref") {
    throw badArgument(call, "a RefMut or a plain owner", "a Ref, which only reads");
  }
  const owner = adopt(given);
  const ownership = new Ownership(undefined, [owner]);
  const lease = ownership.acquire(exclusive);
  // At once, so that the last release tears it down.
  ownership.dispose();
  const guard =
    owner instanceof Guard
      ? new Guard(owner.value, lease, exclusive, exclusive ? slotThrough(owner) : undefined)
      : new Guard(owner, lease, exclusive);
  return { guard, shared: { owner, ownership } };
}
