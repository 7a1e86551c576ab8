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

const ENDED = Symbol("ended");
/** V8 does not treat an import as a constant, and allocates any guard that has one as a key. */
const CONTENTS: typeof contentsKey = contentsKey;

type Ending = "released" | "moved";

/**
 * Every `Ref` and `RefMut`: a value, the lease that protects it, and its right to write.
 * `types.ts` has the signatures and documentation that users see.
 *
 * This is one class and not two subclasses because V8 cannot inline a derived constructor over
 * private fields, and so could never leave a guard unallocated.
 */
export class Guard {
  readonly #exclusive: boolean;
  // While it is live. An ended guard lets go of these, and so keeps nothing alive.
  #value: unknown;
  #lease: Lease | undefined;
  #slot: Slot | undefined;
  // Once it has ended, for the error that any further use throws.
  #cell: Name;
  #ending: Ending = "released";
  #endedAt: Origin | undefined;
  /** A copy of `#value`, for test frameworks to compare. A getter would cost a call to define. */
  declare [contentsKey]: unknown;

  constructor(value: unknown, lease: Lease, exclusive: boolean, slot?: Slot) {
    this.#exclusive = exclusive;
    this.#value = value;
    this.#lease = lease;
    this.#slot = slot;
    this[CONTENTS] = value;
  }

  get [Symbol.toStringTag](): string {
    // To show a difference, Jest makes copies that have no private fields.
    if (!(#exclusive in this)) return "Guard";
    return this.#exclusive ? "RefMut" : "Ref";
  }

  get active(): boolean {
    return this.#lease !== undefined;
  }

  get value(): unknown {
    return this.#lease === undefined ? this.#refuse("read") : this.#value;
  }

  set value(next: unknown) {
    const slot = this.#slot ?? this.#refuseAssignment();
    this.#value = slot.write(next);
    this.#show(this.#value);
  }

  clone(): Guard {
    if (this.#exclusive) throw badArgument("clone", "a Ref", "a RefMut", "Call downgrade() first.");
    const lease = this.#lease ?? this.#refuseCall("clone");
    return new Guard(this.#value, lease.retain("clone"), false);
  }

  downgrade(): Guard {
    return this.#consume("downgrade", ({ value, lease, exclusive }) => {
      if (!exclusive) throw badArgument("downgrade", "a RefMut", "a Ref");
      lease.downgrade();
      return new Guard(value, lease, false);
    });
  }

  // Spelled out, where the other methods call `#consume`, whose closure would double its cost.
  map(selector: Selector, set?: Setter): Guard {
    const value = this.#value;
    const slot = this.#slot;
    const lease = this.#end("map", "moved");
    const exclusive = this.#exclusive;
    try {
      if (typeof selector === "function" && !set)
        return new Guard(selector(value), lease, exclusive);
      return project("map", { value, lease, exclusive, slot }, selector, set);
    } catch (error) {
      abandon(lease, error);
    }
  }

  filterMap(selector: Selector, set?: Setter): Guard | undefined {
    return this.#consume("filterMap", (whole) => {
      const part = project("filterMap", whole, selector, set);
      return isAbsent(part.#value) ? undefined : part;
    });
  }

  tryMap(selector: Selector, set?: Setter): Releasable {
    return this.#consume("tryMap", (whole) => {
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
    return this.#consume("flatMap", (outer) => {
      checkFunction("flatMap", fn);
      const guard = fn(outer.value);
      if (isAbsent(guard)) return undefined;
      if (!isGuard(guard)) {
        const expected = "its callback to return a guard or undefined";
        throw badArgument("flatMap", expected, describe(guard), "To project a value, use map().");
      }
      return localGuard(guard).#consume("flatMap", (inner) =>
        guardOf({ ...inner, lease: new NestedLease(inner.lease, outer.lease) }),
      );
    });
  }

  mapSplit(...selectors: Selector[]): Releasable {
    return this.#split("mapSplit", selectors);
  }

  splitAt(index: number): Releasable {
    const halves: Getter = (value) => [
      sliceOf("splitAt", value, this.#exclusive, 0, index),
      sliceOf("splitAt", value, this.#exclusive, index),
    ];
    return this.#split("splitAt", [halves]);
  }

  slice(start: number, end?: number): Guard {
    return this.#consume("slice", ({ value, lease, exclusive }) =>
      guardOf({ value: sliceOf("slice", value, exclusive, start, end), lease, exclusive }),
    );
  }

  transpose(): Guard | undefined {
    return this.#consume("transpose", (whole) =>
      isAbsent(whole.value) ? undefined : guardOf(whole),
    );
  }

  move(): Guard {
    return this.#consume("move", guardOf);
  }

  leak(): unknown {
    const value = this.#value;
    this.#end("leak", "moved").leak();
    return value;
  }

  intoInner(): unknown {
    const value = this.#value;
    this.#end("intoInner", "moved").release();
    return value;
  }

  intoSplit(): [unknown, Releasable] {
    const guard = this.#consume("intoSplit", guardOf);
    return [guard.#value, disposing([guard], {})];
  }

  dispose(): void {
    if (this.#lease !== undefined) this.#end("dispose", "released").release();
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
    return this.active ? { value: this.#value } : { absent: this.#ending };
  }

  get [slotKey](): Slot | undefined {
    return this.#slot;
  }

  /** Ends this guard, and makes its lease the caller's. */
  #end(call: string, ending: Ending): Lease {
    const lease = this.#lease ?? this.#refuseCall(call);
    this.#ending = ending;
    this.#value = this.#lease = this.#slot = undefined;
    this.#show(ENDED);
    this.#cell = lease.name;
    this.#endedAt = lease.tracer?.here();
    return lease;
  }

  #show(contents: unknown): void {
    try {
      this[CONTENTS] = contents;
    } catch {
      // The guard is frozen, and must work all the same.
    }
  }

  /** Moves the borrow into what `step` returns. If that is nothing, or it throws, releases it. */
  #consume<R>(call: string, step: (borrow: Borrow) => R): R {
    const value = this.#value;
    const slot = this.#slot;
    const lease = this.#end(call, "moved");
    let result: R;
    try {
      result = step({ value, lease, exclusive: this.#exclusive, slot });
    } catch (error) {
      abandon(lease, error);
    }
    if (result === undefined) lease.release();
    return result;
  }

  #split(call: string, selectors: Selector[]): Releasable {
    const guards =
      this.#consume(call, (whole) => {
        const parts = split(whole, selectors);
        return parts.length > 0 ? parts.map(guardOf) : undefined;
      }) ?? [];
    return disposing(guards, [...guards]);
  }

  #refuse(action: string): never {
    const site = this.#endedAt?.site;
    const ending = `the guard was ${this.#ending}${site ? ` at ${site}` : ""}.`;
    throw this.#ending === "moved"
      ? cellError(
          "GUARD_MOVED",
          action,
          this.#cell,
          `${ending} Use the result of the call that moved it.`,
        )
      : cellError("GUARD_RELEASED", action, this.#cell, ending);
  }

  #refuseCall(call: string): never {
    this.#refuse(`call ${call}() on a guard of`);
  }

  #refuseAssignment(): never {
    const { name } = this.#lease ?? this.#refuse("write to");
    const reason = this.#exclusive
      ? 'the guard has no place to write back to. Use map("key") or map(get, set).'
      : "the guard is a Ref, which only reads. Use borrowMut().";
    throw cellError("NOT_ASSIGNABLE", "write to", name, reason);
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
