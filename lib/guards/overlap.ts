import { isObject } from "../errors/describe.js";

/** The indices of the first two items that are the same, among those that `counts`. */
export function firstRepeat(
  items: unknown[],
  counts: (item: unknown) => boolean,
): [earlier: number, later: number] | undefined {
  const seen = new Map<unknown, number>();
  for (const [index, item] of items.entries()) {
    const earlier = seen.get(item);
    if (earlier !== undefined) return [earlier, index];
    if (counts(item)) seen.set(item, index);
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
  const sharing = findSharedBytes(parts);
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
