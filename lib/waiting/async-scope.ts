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

const SETTLED = Promise.resolve();

/**
 * One call of `withAsync` or `withMutAsync`. It is given a guard, holds it until the callback has
 * settled, and then settles the call's promise.
 *
 * The queue hands it the guard directly. A promise of the guard, awaited by an async function, would
 * read more easily, but makes each call take half as long again.
 */
export class AsyncScope<View, R> implements Receiver {
  readonly #fn: (value: View) => R | PromiseLike<R>;
  readonly #resolve: (result: R) => void;
  readonly reject: (error: unknown) => void;

  /** @throws TypeError if `fn` cannot be the callback of the method named `call`. */
  constructor(
    call: string,
    fn: (value: View) => R | PromiseLike<R>,
    resolve: (result: R) => void,
    reject: (error: unknown) => void,
  ) {
    checkAsyncCallback(call, fn);
    this.#fn = fn;
    this.#resolve = resolve;
    this.reject = reject;
  }

  /** The callback runs in a microtask, and so never inside the call that asked or the one that released. */
  resolve(guard: Guard): void {
    SETTLED.then(() => this.run(guard));
  }

  run(guard: Guard): void {
    const fn = this.#fn;
    try {
      const returned = fn(viewOf(guard.value));
      if (!isThenable(returned)) this.#succeed(guard, returned);
      else {
        Promise.resolve(returned).then(
          (result) => this.#succeed(guard, result),
          (error) => this.#fail(guard, error),
        );
      }
    } catch (error) {
      this.#fail(guard, error);
    }
  }

  #succeed(guard: Guard, result: R): void {
    try {
      guard.dispose();
      this.#resolve(result);
    } catch (error) {
      this.reject(error);
    }
  }

  #fail(guard: Guard, error: unknown): void {
    const errors = [error];
    collect(errors, () => guard.dispose());
    this.reject(combine(errors));
  }
}

/**
 * The same for a cell that gives a promise of the guard. A public method must `return await` this.
 * After a plain `return`, JavaScriptCore drops that method from the stack, and diagnostics look for it
 * there to find the user's line.
 */
export function asyncScope<View, R>(
  call: string,
  request: (call: string) => Promise<Guard>,
  fn: (value: View) => R | PromiseLike<R>,
): Promise<R> {
  return new Promise((resolve, reject) => {
    const scope = new AsyncScope(call, fn, resolve, reject);
    request(call).then((guard) => scope.run(guard), reject);
  });
}
