import { checkSyncCallback } from "../errors/arguments.js";
import { checkAsyncCallback } from "../waiting/async-scope.js";
import type { Attachment } from "./attachment.js";

/** Checks a writer's callback. In a cell with `rollback`, wraps it so that a throw undoes what it wrote. */
export function undoable<T, R>(
  link: Attachment<T>,
  call: string,
  fn: (value: T) => R,
): (value: T) => R {
  checkSyncCallback(call, fn);
  if (!link.memory.rollback) return fn;
  return (value) => {
    const undo = link.checkpoint();
    try {
      return fn(value);
    } catch (error) {
      undo();
      throw error;
    }
  };
}

/** The same for a scope that awaits its callback. */
export function undoableAsync<T, R>(
  link: Attachment<T>,
  call: string,
  fn: (value: T) => R | PromiseLike<R>,
): (value: T) => R | PromiseLike<R> {
  checkAsyncCallback(call, fn);
  if (!link.memory.rollback) return fn;
  return async (value) => {
    const undo = link.checkpoint();
    try {
      return await fn(value);
    } catch (error) {
      undo();
      throw error;
    }
  };
}
