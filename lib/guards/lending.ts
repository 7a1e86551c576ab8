/*
 * Where guards leave the package. A `Guard` does not know the type of its value, and nothing relates
 * a cell's `T` to the `View` that its readers see, so the casts that supply those types are here.
 */
import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import { Guard } from "./guard.js";
import type { AnyGuard } from "./types.js";

/** The guard for a lease just taken on `counter`. */
export const guardOn = (counter: Counter, lease: Lease, exclusive: boolean): Guard =>
  new Guard(counter.value, lease, exclusive, exclusive ? counter : undefined);

export const typed = <G extends AnyGuard | undefined>(guard: Guard | undefined): G =>
  guard as AnyGuard as G;

export const typedAsync = <G extends AnyGuard>(guard: Promise<Guard>): Promise<G> =>
  guard as Promise<AnyGuard> as Promise<G>;

/** A value, as its readers see it. */
export const viewOf = <View>(value: unknown): View => value as View;

/** A reader's callback, as one that takes the value itself. */
export const reader = <View, R>(fn: (view: View) => R): ((value: unknown) => R) =>
  fn as (value: unknown) => R;
