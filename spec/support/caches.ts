import { CellCache } from "cellguard";
import { deferred } from "./checks.js";

/** A cache that lists what it disposes, and whose loads the test settles. */
export function watchedCache(options?) {
  const [disposed, loads] = [[], []];
  const cache = new CellCache({
    max: 2,
    label: "it",
    load(key, { signal }) {
      loads.push({ key, signal, ...deferred() });
      return loads.at(-1).promise;
    },
    dispose: (value) => disposed.push(value),
    ...options,
  });
  return { cache, disposed, loads };
}
