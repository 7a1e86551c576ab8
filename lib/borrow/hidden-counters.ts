import type { Counter } from "./counter.js";

/** The counters of types that count borrows but are not cells, so that diagnostics can find them. */
export const hiddenCounters: WeakMap<object, Counter> = new WeakMap();
