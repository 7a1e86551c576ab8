import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import { badArgument, checkFunction, flavourOf, isThenable } from "../errors/arguments.js";
import { collect, combine } from "../errors/failures.js";
import { viewOf } from "../guards/casts.js";
import type { Guard } from "../guards/guard.js";
import type { Receiver } from "./request.js";

export function checkAsyncCallback(call: string, fn: unknown): void {
  checkFunction(call, fn);
  const flavour = flavourOf(fn);
  if (flavour === "GeneratorFunction" || flavour === "AsyncGeneratorFunction") {
    const fix = "Its body would run after the borrow had ended.";
    throw badArgument(call, "a plain or async function", "a generator", fix);
  }
}

/** A borrow, as far as a scope needs to know it. */
type Held = Pick<Lease, "release">;

const SETTLED = Promise.resolve();

const invoke = (start: () => void): void => start();

/**
 * One call of `withAsync` or `withMutAsync`. It is given a borrow, holds it until the callback has
 * settled, and then settles the promise of the call.
 *
 * It is handed the borrow directly, and so needs no guard.
 */
export class AsyncScope<View, R> implements Receiver {
  readonly #fn: (value: View) => R | PromiseLike<R>;
  readonly #resolve: (result: R) => void;
  readonly reject: (error: unknown) => void;
  /** Only for a request that has had to wait. */
  #resume: ((start: () => void) => void) | undefined;

  /** `fn` has been checked. */
  constructor(
    fn: (value: View) => R | PromiseLike<R>,
    resolve: (result: R) => void,
    reject: (error: unknown) => void,
  ) {
    this.#fn = fn;
    this.#resolve = resolve;
    this.reject = reject;
  }

  /**
   * A promise's reaction runs in the async context in which it was added. So it is added now, or the
   * callback would see the `AsyncLocalStorage` of whichever task released the cell.
   */
  queued(): void {
    new Promise<() => void>((resume) => {
      this.#resume = resume;
    }).then(invoke);
  }

  /** The callback runs in a microtask, and so never inside the call that asked or the one that released. */
  grant({ value }: Counter, lease: Held): void {
    const start = (): void => this.run(lease, value);
    if (this.#resume) this.#resume(start);
    else SETTLED.then(start);
  }

  /** Calls the callback now. It never throws. */
  run(lease: Held, value: unknown): void {
    const fn = this.#fn;
    try {
      const returned = fn(viewOf(value));
      if (!isThenable(returned)) this.#succeed(lease, returned);
      else {
        Promise.resolve(returned).then(
          (result) => this.#succeed(lease, result),
          (error) => this.#fail(lease, error),
        );
      }
    } catch (error) {
      this.#fail(lease, error);
    }
  }

  #succeed(lease: Held, result: R): void {
    try {
      lease.release();
      this.#resolve(result);
    } catch (error) {
      this.reject(error);
    }
  }

  #fail(lease: Held, error: unknown): void {
    const errors = [error];
    collect(errors, () => lease.release());
    this.reject(combine(errors));
  }
}

/**
 * An async scope for a cell that gives a promise of the guard. A public method must `return await` this.
 * After a plain `return`, JavaScriptCore drops that method from the stack, and diagnostics look for it
 * there to find the user's line.
 */
export function asyncScope<View, R>(
  call: string,
  request: (call: string) => Promise<Guard>,
  fn: (value: View) => R | PromiseLike<R>,
): Promise<R> {
  return new Promise((resolve, reject) => {
    checkAsyncCallback(call, fn);
    const scope = new AsyncScope(fn, resolve, reject);
    request(call).then(
      (guard) => scope.run({ release: () => guard.dispose() }, guard.value),
      reject,
    );
  });
}
