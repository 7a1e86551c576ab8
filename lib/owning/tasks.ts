/*
 * Most methods of a SelfCell have a synchronous and an async form. Each pair is written once, as a
 * generator that yields what the async form must await, and in sync mode yields nothing.
 */
import { abandon, type Lease } from "../borrow/lease.js";

export type Mode = "sync" | "async";

export type Task<R = void> = Generator<unknown, R, unknown>;

/** Runs a task that was made in sync mode. */
export const runSync = <R>(task: Task<R>): R => task.next().value as R;

export async function runAsync<R>(task: Task<R>): Promise<R> {
  let step = task.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => task.next(value),
      (error) => task.throw(error),
    );
  }
  return step.value;
}

/** Runs `task` and ends `lease`, however the task ends. */
export function* holding<R>(lease: Lease, task: Task<R>): Task<R> {
  let result: R;
  try {
    result = yield* task;
  } catch (error) {
    abandon(lease, error);
  }
  lease.release();
  return result;
}

/** The name of a method's form for `mode`. */
export const formOf = (method: string, mode: Mode): string =>
  mode === "async" ? `${method}Async` : method;
