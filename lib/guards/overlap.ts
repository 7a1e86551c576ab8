import { isObject } from "../errors/describe.js";

const FEW = 8;

/** The indices of the first two items that are the same, among those that `counts`. */
export function firstRepeat(
  items: unknown[],
  counts: (item: unknown) => boolean,
): [earlier: number, later: number] | undefined {
  // Making a Set costs more than searching a few items.
  const seen = items.length > FEW ? new Set<unknown>() : undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (!counts(item)) continue;
    const isRepeat = seen ? seen.has(item) : items.indexOf(item) < index;
    if (isRepeat) return [items.indexOf(item), index];
    seen?.add(item);
  }
  return undefined;
}

/** Says which of the parts of `whole` overlap, if any do. It does not look inside them. */
export function findOverlap(whole: unknown, parts: unknown[]): string | undefined {
  const repeat = firstRepeat(parts, isObject);
  if (repeat) return `parts ${repeat.join(" and ")} are the same object`;
  if (parts.length > 1 && isObject(whole) && parts.includes(whole)) {
    return `part ${parts.indexOf(whole)} is the whole value`;
  }
  const sharing = parts.some(ArrayBuffer.isView) ? findSharedBytes(parts) : undefined;
  return sharing && `parts ${sharing.join(" and ")} share bytes`;
}

/** Two views of the same bytes, or a view and its buffer. O(n log n). */
function findSharedBytes(parts: unknown[]): [number, number] | undefined {
  const views = parts
    .filter((part): part is ArrayBufferView => ArrayBuffer.isView(part) && part.byteLength > 0)
    .sort((a, b) => a.byteOffset - b.byteOffset);
  const all = new Set(parts);
  const previous = new Map<ArrayBufferLike, ArrayBufferView>();
  for (const view of views) {
    const before = previous.get(view.buffer);
    if (before && view.byteOffset < before.byteOffset + before.byteLength) {
      return [parts.indexOf(before), parts.indexOf(view)];
    }
    if (all.has(view.buffer)) return [parts.indexOf(view.buffer), parts.indexOf(view)];
    previous.set(view.buffer, view);
  }
  return undefined;
}
