import type { Counter } from "../borrow/counter.js";
import { abandon, type Lease, NestedLease } from "../borrow/lease.js";
import { badArgument, checkFunction } from "../errors/arguments.js";
import { cellError, type Name, type Origin } from "../errors/cell-error.js";
import { describe } from "../errors/describe.js";
import { forAll } from "../errors/failures.js";
import { disposeKey, type Releasable, releasable } from "../protocols/disposal.js";
import { contentsKey } from "../protocols/equality.js";
import {
  inspect,
  inspectKey,
  jsonOf,
  type Preview,
  previewKey,
  print,
} from "../protocols/printing.js";
import type { Borrow } from "./borrow.js";
import {
  type AnyCopyGuard,
  ForeignLease,
  isExclusive,
  isGuard,
  slotKey,
  slotThrough,
} from "./foreign.js";
import { checkSelector, type Getter, type Selector, type Setter, select } from "./selectors.js";
import { sliceOf } from "./slices.js";
import { type Slot, slotOf } from "./slots.js";
import { split } from "./split.js";

/** What test frameworks see in a guard that has ended. */
const ENDED = Symbol("ended");
/** A local copy, because V8 does not treat an import as a constant key. */
const CONTENTS: typeof contentsKey = contentsKey;

/** The slot of a `RefMut` that cannot be assigned: it has no place to write back to, or has ended. */
const NOWHERE = "nowhere";

/** The method that throws if a guard has ended. */
export const checkLiveKey: unique symbol = Symbol();

type Ending = "released" | "moved";

/** Where guards ended while diagnostics were on. */
const endings = new WeakMap<Guard, Origin>();

/**
 * Every `Ref` and `RefMut`: a value, the lease that protects it, and its right to write.
 * `types.ts` has the signatures and documentation that users see.
 *
 * This is one class and not two subclasses because V8 cannot inline a derived constructor over
 * private fields. Its private methods are static, since others would add a hidden field to each guard.
 */
export class Guard {
  // A guard that has ended lets go of its value, lease and slot, and so keeps nothing alive.
  #value: unknown;
  /** The lease while the guard is live, and afterwards how it ended. */
  #lease: Lease | Ending;
  /** Where an assignment goes. It is `undefined` in a `Ref`, and only there. */
  #slot: Slot | typeof NOWHERE | undefined;
  /** Set when the guard ends, for the error that any further use throws. */
  #cell: Name;
  /** A copy of `#value`, for test frameworks to compare. */
  declare [contentsKey]: unknown;

  constructor(value: unknown, lease: Lease, exclusive: boolean, slot?: Slot) {
    this.#value = value;
    this.#lease = lease;
    this.#slot = exclusive ? (slot ?? NOWHERE) : undefined;
    this[CONTENTS] = value;
  }

  get [Symbol.toStringTag](): string {
    // To show a difference, Jest makes copies that have no private fields.
    if (!(#slot in this)) return "Guard";
    return this.#slot ? "RefMut" : "Ref";
  }

  get active(): boolean {
    return typeof this.#lease !== "string";
  }

  get value(): unknown {
    return typeof this.#lease === "string" ? Guard.#refuse(this, "read") : this.#value;
  }

  set value(next: unknown) {
    const slot = this.#slot;
    if (slot === undefined || slot === NOWHERE) Guard.#refuseAssignment(this);
    this.#value = slot.write(next);
    show(this, this.#value);
  }

  clone(): Guard {
    if (this.#slot) throw badArgument("clone", "a Ref", "a RefMut", "Call downgrade() first.");
    const lease = this.#lease;
    if (typeof lease === "string") Guard.#refuseCall(this, "clone");
    return new Guard(this.#value, lease.retain("clone"), false);
  }

  downgrade(): Guard {
    return Guard.#consume(this, "downgrade", ({ value, lease, exclusive }) => {
      if (!exclusive) throw badArgument("downgrade", "a RefMut", "a Ref");
      lease.downgrade();
      return new Guard(value, lease, false);
    });
  }

  map(selector: Selector, set?: Setter): Guard {
    return Guard.#project(this, "map", selector, set);
  }

  filterMap(selector: Selector, set?: Setter): Guard | undefined {
    return Guard.#releaseIfAbsent(Guard.#project(this, "filterMap", selector, set));
  }

  tryMap(selector: Selector, set?: Setter): Releasable {
    return Guard.#consume(this, "tryMap", (whole) => {
      checkSelector("tryMap", selector, set);
      let error: unknown;
      try {
        const part = project("tryMap", whole, selector, set);
        if (!isAbsent(part.#value)) return disposing([part], { ok: true, guard: part });
      } catch (thrown) {
        error = thrown;
      }
      const guard = guardOf(whole);
      return disposing([guard], { ok: false, guard, error });
    });
  }

  flatMap(fn: Getter): Guard | undefined {
    return Guard.#consume(this, "flatMap", (outer) => {
      checkFunction("flatMap", fn);
      const guard = fn(outer.value);
      if (isAbsent(guard)) return undefined;
      if (!isGuard(guard)) {
        const expected = "its callback to return a guard or undefined";
        throw badArgument("flatMap", expected, describe(guard), "To project a value, use map().");
      }
      return Guard.#consume(localGuard(guard), "flatMap", (inner) =>
        guardOf({ ...inner, lease: new NestedLease(inner.lease, outer.lease) }),
      );
    });
  }

  mapSplit(...selectors: Selector[]): Releasable {
    return Guard.#split(this, "mapSplit", selectors);
  }

  splitAt(index: number): Releasable {
    const exclusive = this.#slot !== undefined;
    const halves: Getter = (value) => [
      sliceOf("splitAt", value, exclusive, 0, index),
      sliceOf("splitAt", value, exclusive, index),
    ];
    return Guard.#split(this, "splitAt", [halves]);
  }

  slice(start: number, end?: number): Guard {
    return Guard.#consume(this, "slice", ({ value, lease, exclusive }) =>
      guardOf({ value: sliceOf("slice", value, exclusive, start, end), lease, exclusive }),
    );
  }

  transpose(): Guard | undefined {
    return Guard.#releaseIfAbsent(Guard.#move(this, "transpose"));
  }

  move(): Guard {
    return Guard.#move(this, "move");
  }

  leak(): unknown {
    const value = this.#value;
    Guard.#end(this, "leak", "moved").leak();
    return value;
  }

  intoInner(): unknown {
    const value = this.#value;
    Guard.#end(this, "intoInner", "moved").release();
    return value;
  }

  intoSplit(): [unknown, Releasable] {
    const guard = Guard.#move(this, "intoSplit");
    return [guard.#value, disposing([guard], {})];
  }

  dispose(): void {
    if (typeof this.#lease !== "string") Guard.#end(this, "dispose", "released").release();
  }

  [disposeKey](): void {
    this.dispose();
  }

  toJSON(key?: string): unknown {
    return jsonOf(this.value, key);
  }

  toString(): string {
    return print(this, this[previewKey]);
  }

  [inspectKey](): unknown {
    return inspect(this, this[previewKey]);
  }

  get [previewKey](): Preview {
    return typeof this.#lease === "string" ? { absent: this.#lease } : { value: this.#value };
  }

  [checkLiveKey](): void {
    if (!this.active) Guard.#refuse(this, "read");
  }

  get [slotKey](): Slot | undefined {
    return slotIn(this.#slot);
  }

  /** Ends `guard`, and makes its lease the caller's. */
  static #end(guard: Guard, call: string, ending: Ending): Lease {
    const lease = guard.#lease;
    if (typeof lease === "string") Guard.#refuseCall(guard, call);
    guard.#lease = ending;
    guard.#value = undefined;
    if (guard.#slot !== undefined) guard.#slot = NOWHERE;
    guard.#cell = lease.name;
    show(guard, ENDED);
    if (lease.tracer !== undefined) endings.set(guard, lease.tracer.here());
    return lease;
  }

  static #move(guard: Guard, call: string): Guard {
    const value = guard.#value;
    const slot = guard.#slot;
    return new Guard(value, Guard.#end(guard, call, "moved"), slot !== undefined, slotIn(slot));
  }

  /** Moves the borrow to a guard on a part. `#consume` would serve, but its closure doubles the cost. */
  static #project(guard: Guard, call: string, selector: Selector, set?: Setter): Guard {
    const value = guard.#value;
    const slot = guard.#slot;
    const lease = Guard.#end(guard, call, "moved");
    const exclusive = slot !== undefined;
    try {
      if (typeof selector === "function" && !set)
        return new Guard(selector(value), lease, exclusive);
      return project(call, { value, lease, exclusive, slot: slotIn(slot) }, selector, set);
    } catch (error) {
      abandon(lease, error);
    }
  }

  static #releaseIfAbsent(guard: Guard): Guard | undefined {
    if (!isAbsent(guard.#value)) return guard;
    Guard.#end(guard, "dispose", "released").release();
    return undefined;
  }

  /** Moves the borrow into what `step` returns. If that is nothing, or it throws, releases it. */
  static #consume<R>(guard: Guard, call: string, step: (borrow: Borrow) => R): R {
    const value = guard.#value;
    const slot = guard.#slot;
    const lease = Guard.#end(guard, call, "moved");
    let result: R;
    try {
      result = step({ value, lease, exclusive: slot !== undefined, slot: slotIn(slot) });
    } catch (error) {
      abandon(lease, error);
    }
    if (result === undefined) lease.release();
    return result;
  }

  static #split(guard: Guard, call: string, selectors: Selector[]): Releasable {
    const guards =
      Guard.#consume(guard, call, (whole) => {
        const parts = split(whole, selectors);
        return parts.length > 0 ? parts.map(guardOf) : undefined;
      }) ?? [];
    return disposing(guards, guards.slice());
  }

  static #refuse(guard: Guard, action: string): never {
    const site = endings.get(guard)?.site;
    const ending = `the guard was ${guard.#lease}${site ? ` at ${site}` : ""}.`;
    if (guard.#lease === "released") throw cellError("GUARD_RELEASED", action, guard.#cell, ending);
    const reason = `${ending} Use the result of the call that moved it.`;
    throw cellError("GUARD_MOVED", action, guard.#cell, reason);
  }

  static #refuseCall(guard: Guard, call: string): never {
    Guard.#refuse(guard, `call ${call}() on a guard of`);
  }

  static #refuseAssignment(guard: Guard): never {
    const lease = guard.#lease;
    if (typeof lease === "string") Guard.#refuse(guard, "write to");
    const reason = guard.#slot
      ? 'the guard has no place to write back to. Use map("key") or map(get, set).'
      : "the guard is a Ref, which only reads. Use borrowMut().";
    throw cellError("NOT_ASSIGNABLE", "write to", lease.name, reason);
  }
}

const slotIn = (slot: Slot | typeof NOWHERE | undefined): Slot | undefined =>
  slot === NOWHERE ? undefined : slot;

/** Sets what test frameworks see in `guard`. */
function show(guard: Guard, contents: unknown): void {
  try {
    guard[CONTENTS] = contents;
  } catch {
    // The guard is frozen, and must work all the same.
  }
}

/** The guard for a lease just taken on `counter`. */
export const guardOn = (counter: Counter, lease: Lease, exclusive: boolean): Guard =>
  new Guard(counter.value, lease, exclusive, exclusive ? counter : undefined);

const isAbsent = (value: unknown): boolean => value === null || value === undefined;

const guardOf = ({ value, lease, exclusive, slot }: Borrow): Guard =>
  new Guard(value, lease, exclusive, slot);

/** `guard` itself, or for one from another copy of the package, one of ours that has its borrow. */
function localGuard(guard: AnyCopyGuard): Guard {
  if (guard instanceof Guard) return guard;
  const lease = new ForeignLease(guard.move());
  const exclusive = isExclusive(guard);
  return new Guard(
    lease.guard.value,
    lease,
    exclusive,
    exclusive ? slotThrough(lease.guard) : undefined,
  );
}

/** A guard with the lease of `whole`, on the part that `selector` picks. */
function project(call: string, whole: Borrow, selector: Selector, set?: Setter): Guard {
  checkSelector(call, selector, set);
  const slot = whole.exclusive ? slotOf(whole.slot, whole.value, selector, set) : undefined;
  return new Guard(select(call, whole.value, selector), whole.lease, whole.exclusive, slot);
}

/** Makes disposing `target` release `guards`. */
const disposing = (guards: Guard[], target: object): Releasable =>
  releasable(target, () => forAll(guards, (guard) => guard.dispose()));
