import type { Releasable } from "../protocols/disposal.js";
import type { Guard } from "./guard.js";
import type { AnyGuard, Ref, RefMut } from "./types.js";

type Untyped<Result> = Result extends AnyGuard
  ? AnyGuard
  : Result extends Releasable
    ? Releasable
    : Result;

type UntypedCallback<Arg> = Arg extends (value: never, next: never) => infer Result
  ? (value: unknown, next?: unknown) => Result
  : Arg;

/** As a method, so that a parameter may be typed more narrowly than the public one. */
type Method<Args extends unknown[], Result> = { method(...args: Args): Result }["method"];

/** The members of `Public`, with `unknown` for the value. Of several overloads, the last is taken. */
type Members<Public> = {
  [Key in Extract<keyof Public, string>]: Public[Key] extends (...args: infer Args) => infer Result
    ? Method<{ [At in keyof Args]: UntypedCallback<Args[At]> }, Untyped<Result>>
    : Public[Key];
};

/** What the one guard class must have, to serve as both a `Ref` and a `RefMut`. */
type UntypedGuard = Disposable & Members<Ref<unknown>> & Members<RefMut<unknown>>;

/** This does not compile unless the class fits. Nothing imports it. */
export type Fits<Class extends UntypedGuard = Guard> = Class;
