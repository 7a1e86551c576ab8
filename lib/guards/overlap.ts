/** Whether two of `parts` are the same object or share bytes, or one is `whole`. O(n log n). */
export const overlap = (whole: unknown, parts: unknown[]): boolean => {
  const objects = parts.filter((part) => Object(part) === part);
  const distinct = new Set(objects);
  if (distinct.size < objects.length || (parts.length > 1 && distinct.has(whole))) return true;

  const ends = new Map<ArrayBufferLike, number>();
  return objects
    .filter((part): part is ArrayBufferView => ArrayBuffer.isView(part) && part.byteLength > 0)
    .sort((a, b) => a.byteOffset - b.byteOffset)
    .some(({ buffer, byteOffset, byteLength }) => {
      const end = ends.get(buffer) ?? 0;
      ends.set(buffer, byteOffset + byteLength);
      return byteOffset < end || distinct.has(buffer);
    });
};
