/*
 * An option that is misspelt, or that belongs to another library, does nothing. It cannot be an error,
 * because working programs pass objects with more keys than a call takes. So diagnostics warn of it.
 */
import { isPlain, type OptionWatcher } from "../errors/arguments.js";
import { literal } from "../errors/describe.js";

/** What other caches and locks call our options. */
const OUR_NAMES = new Map<string, string[]>([
  ["maxAge", ["ttl"]],
  ["stdTTL", ["ttl"]],
  ["maxSize", ["max", "maxWeight"]],
  ["sizeCalculation", ["weigh"]],
  ["size", ["weigh"]],
  ["fetchMethod", ["load"]],
  ["updateAgeOnGet", ["idleTimeout"]],
  ["ttlAutopurge", ["idleTimeout"]],
  ["allowStale", ["refreshAfter"]],
  ["disposeAfter", ["dispose"]],
  ["onEviction", ["dispose"]],
  ["name", ["label"]],
  ["abortSignal", ["signal"]],
  ["timeoutMs", ["timeout"]],
]);

/** Whether two names differ only in case, and in at most two neighbouring letters. */
function looksLike(first: string, second: string): boolean {
  const [a, b] = [first.toLowerCase(), second.toLowerCase()];
  const shorter = Math.min(a.length, b.length);
  let same = 0;
  while (same < shorter && a[same] === b[same]) same++;
  for (let back = 1; same < shorter && a.at(-back) === b.at(-back); back++) same++;
  return same > 0 && Math.max(a.length, b.length) - same <= 2;
}

function adviceFor(key: string, known: readonly string[]): string {
  const ours = OUR_NAMES.get(key)?.filter((name) => known.includes(name));
  const likely = ours?.length ? ours : known.filter((name) => looksLike(key, name));
  if (likely.length > 0) return `Did you mean ${likely.join(" or ")}?`;
  return `It takes only ${known.join(", ")}.`;
}

/** Makes a watcher that warns of each unknown option, once for each name and kind of call. */
export function unknownOptionWarner(): OptionWatcher {
  const warned = new Set<string>();
  return (call, options, known) => {
    // An instance, such as an AbortController or a request, was not written as options.
    if (!isPlain(options)) return;
    for (const key of Object.keys(options)) {
      if (known.includes(key)) continue;
      const problem = `${call}() ignores the option ${literal(key)}.`;
      if (!warned.has(problem)) console.warn(`cellguard: ${problem} ${adviceFor(key, known)}`);
      warned.add(problem);
    }
  };
}
