import { disposeKey, type Releasable, releasable } from "../borrow/disposal.js";
import { cellError, expected, forAll } from "../borrow/errors.js";
import {
  abandon,
  type Hold,
  type Lease,
  leasesOf,
  nest,
  releaseAll,
  retain,
} from "../borrow/lease.js";
import { inspect, inspectKey, jsonOf, print } from "../borrow/printing.js";
import { overlap } from "./overlap.js";
import {
  checkSelector,
  type Place,
  placeOf,
  type Selector,
  type Setter,
  type Slot,
  select,
} from "./places.js";
import { sliceOf } from "./slices.js";

type Fate = "released" | "moved";
type Step<R> = (value: unknown, lease: Hold, place: Place) => R;

/**
 * Every `Ref` and `RefMut`: a value, the lease that protects it, and its right to write.
 * `types.ts` has the signatures and documentation that users see.
 *
 * This is one class and not two subclasses because V8 cannot inline a derived constructor over
 * private fields, and so could never elide a guard.
 */
export class Guard {
  /** Once the guard has ended, the cell's label: errors need it, and the value must be let go. */
  #value: unknown;
  #lease: Hold | undefined;
  #place: Place;
  /** A `Fate`, followed with diagnostics on by where the guard met it. */
  #fate: string | undefined;

  constructor(value: unknown, lease: Hold, place: Place) {
    this.#value = value;
    this.#lease = lease;
    this.#place = place;
  }

  get [Symbol.toStringTag](): string {
    return this.#place ? "RefMut" : "Ref";
  }

  get value(): unknown {
    return this.#fate ? this.#refuse() : this.#value;
  }

  set value(next: unknown) {
    void this.value;
    const slot = this.#place as Slot;
    if (!slot.write) {
      const fix = 'the guard cannot write back. Use a RefMut and map("key") or map(get, set).';
      throw cellError("NOT_ASSIGNABLE", "write to", this.#lease?.label, fix);
    }
    this.#value = slot.write(next);
  }

  get active(): boolean {
    return !this.#fate;
  }

  clone(): Guard {
    if (this.#place) throw expected("a Ref");
    return new Guard(this.value, retain(this.#lease as Hold, true), false);
  }

  downgrade(): Guard {
    return this.#consume((value, lease, place) => {
      if (!place) throw expected("a RefMut");
      (leasesOf(lease)[0] as Lease).downgrade();
      return new Guard(value, lease, false);
    });
  }

  // Spelled out, where the other projections call `#consume`, because its closure is not free.
  map(selector: Selector, set?: Setter): Guard {
    const value = this.#value;
    const place = this.#place;
    const lease = this.#end("moved");
    try {
      if (typeof selector === "function" && !set) return new Guard(selector(value), lease, !!place);
      const slot = placeOf(place, value, selector, set);
      return new Guard(select(value, selector), lease, slot);
    } catch (error) {
      abandon(lease, error);
    }
  }

  filterMap(selector: Selector, set?: Setter): Guard | undefined {
    return this.map(selector, set).transpose();
  }

  tryMap(selector: Selector, set?: Setter): Releasable {
    return this.#consume((value, lease, place) => {
      checkSelector(selector, set);
      let found: unknown;
      let error: unknown;
      try {
        found = select(value, selector);
      } catch (thrown) {
        error = thrown;
      }
      const attempt =
        found == null
          ? { ok: false, guard: new Guard(value, lease, place), error }
          : { ok: true, guard: new Guard(found, lease, placeOf(place, value, selector, set)) };
      return bundle(attempt, [attempt.guard]);
    });
  }

  flatMap(fn: (value: unknown) => unknown): Guard | undefined {
    return this.#consume((whole, outer) => {
      const guard = fn(whole);
      if (guard == null) return undefined;
      if (!(guard instanceof Guard)) throw expected("a guard");
      return guard.#consume((value, lease, place) => new Guard(value, nest(lease, outer), place));
    });
  }

  mapSplit(...selectors: Selector[]): Releasable {
    let guards: Guard[] = [];
    this.#consume((value, lease, place) => {
      const [first] = selectors;
      const fn = typeof first === "function" && selectors.length === 1 && first;
      const keys = fn ? [] : selectors.map((key) => (typeof key === "number" ? `${key}` : key));
      const parts = fn ? fn(value) : keys.map((key) => select(value, key));
      if (!Array.isArray(parts)) throw expected("an array");
      if (place && (new Set(keys).size < keys.length || overlap(value, parts))) {
        throw cellError(
          "OVERLAPPING_SPLIT",
          "split",
          lease.label,
          "the parts overlap. Use other parts.",
        );
      }
      const places = [...parts].map((_, index) =>
        placeOf(place, value, fn || (keys[index] as Selector)),
      );
      guards = places.map(
        (at, index) => new Guard(parts[index], index ? retain(lease) : lease, at),
      );
      return guards[0];
    });
    return bundle([...guards], guards);
  }

  splitAt(index: number): Releasable {
    return this.mapSplit((value) => [
      sliceOf(value, this.#place, 0, index),
      sliceOf(value, this.#place, index),
    ]);
  }

  slice(start: number, end?: number): Guard {
    return this.map((value) => sliceOf(value, this.#place, start, end));
  }

  transpose(): Guard | undefined {
    return this.#consume((value, lease, place) =>
      value == null ? undefined : new Guard(value, lease, place),
    );
  }

  move(): Guard {
    return this.#consume((value, lease, place) => new Guard(value, lease, place));
  }

  leak(): unknown {
    const value = this.#value;
    for (const lease of leasesOf(this.#end("moved"))) lease.leak();
    return value;
  }

  intoInner(): unknown {
    const value = this.#value;
    this.#consume(() => undefined);
    return value;
  }

  intoSplit(): [unknown, Releasable] {
    return [this.#value, bundle({}, [this.move()])];
  }

  dispose(): void {
    if (this.#fate) return;
    const lease = this.#end("released");
    // Two call sites, so that the usual one stays small enough to inline.
    if (lease.pair === undefined) lease.release();
    else releaseAll(leasesOf(lease));
  }

  [disposeKey](): void {
    this.dispose();
  }

  toJSON(key?: string): unknown {
    return jsonOf(this.value, key);
  }

  toString(): string {
    return print(this, this.#value, this.#fate?.split(" ")[0]);
  }

  [inspectKey](): unknown {
    return inspect(this, this.#value, this.#fate?.split(" ")[0]);
  }

  #refuse(): never {
    throw cellError(
      this.#fate?.[0] === "m" ? "GUARD_MOVED" : "GUARD_RELEASED",
      "use",
      this.#value as string | undefined,
      `the guard was ${this.#fate}. Use a live guard.`,
    );
  }

  /** Ends this guard, and makes its lease the caller's. */
  #end(fate: Fate): Hold {
    const lease = this.#lease;
    if (lease === undefined) this.#refuse();
    this.#value = lease.label;
    this.#lease = undefined;
    this.#place = !!this.#place;
    this.#fate = lease.tracer?.at(fate) ?? fate;
    return lease;
  }

  /** Moves the borrow into what `step` returns. If that is nothing, or it throws, releases it. */
  #consume<R>(step: Step<R>): R {
    const value = this.#value;
    const place = this.#place;
    const lease = this.#end("moved");
    let result: R;
    try {
      result = step(value, lease, place);
    } catch (error) {
      abandon(lease, error);
    }
    if (!result) releaseAll(leasesOf(lease));
    return result;
  }
}

/** Makes `target` the disposable face of `guards`. */
const bundle = (target: object, guards: Guard[]): Releasable =>
  releasable(target, () => forAll(guards, (guard) => guard.dispose()));
