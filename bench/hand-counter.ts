import { many, type Work } from "./row.js";

/** What a careful programmer would write in place of a cell. */
export class HandCounter<T> {
  readonly #value: T;
  #count = 0;

  constructor(value: T) {
    this.#value = value;
  }

  with<R>(fn: (value: T) => R): R {
    if (this.#count < 0) throw new Error("already mutably borrowed");
    this.#count++;
    try {
      return fn(this.#value);
    } finally {
      this.#count--;
    }
  }

  withMut<R>(fn: (value: T) => R): R {
    if (this.#count !== 0) throw new Error("already borrowed");
    this.#count = -1;
    try {
      return fn(this.#value);
    } finally {
      this.#count = 0;
    }
  }

  tryMutate(fn: (value: T) => unknown): boolean {
    if (this.#count !== 0) return false;
    this.#count = -1;
    try {
      fn(this.#value);
    } finally {
      this.#count = 0;
    }
    return true;
  }

  /** Leaves a reader in for good. */
  leak(): this {
    this.#count++;
    return this;
  }
}

export function handRead(): Work {
  const counters = many((point) => new HandCounter(point));
  return () => {
    let sum = 0;
    for (const counter of counters) sum += counter.with((point) => point.x);
    return sum;
  };
}

export function handWrite(): Work {
  const counters = many((point) => new HandCounter(point));
  return () => {
    let sum = 0;
    for (const counter of counters) sum += counter.withMut((point) => point.x++);
    return sum;
  };
}
