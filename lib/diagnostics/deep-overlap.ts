import { hasSubject } from "../borrow/subjects.js";
import { BaseCell } from "../cells/base-cell.js";
import type { Snapshot } from "./snapshot.js";

/** An object inside one part of a split. */
interface Place {
  readonly part: number;
  path(): string;
}

/** A cell counts its own borrows, and a frozen object or array cannot be written. */
const maySafelyBeShared = (object: object): boolean =>
  object instanceof BaseCell ||
  hasSubject(object) ||
  (Object.isFrozen(object) &&
    !(object instanceof Map || object instanceof Set || object instanceof Date));

const describe = ({ part, path }: Place): string =>
  path() ? `${path()} in part ${part}` : `part ${part}`;

/** Says where two of the parts reach the same object or the same bytes, if they do. */
export function findDeepOverlap(parts: Snapshot[]): string | undefined {
  const places = new Map<object, Place>();
  for (const [part, snapshot] of parts.entries()) {
    for (const [object, path] of snapshot.objects()) {
      const earlier = places.get(object);
      if (!earlier) places.set(object, { part, path });
      else if (!maySafelyBeShared(object))
        return `${describe(earlier)} is also ${describe({ part, path })}`;
    }
  }

  const views = [...places.keys()].filter((object) => ArrayBuffer.isView(object));
  const endOf = (view: ArrayBufferView): number => view.byteOffset + view.byteLength;
  const furthest = new Map<ArrayBufferLike, ArrayBufferView>();
  for (const view of views
    .filter((each) => each.byteLength > 0)
    .sort((a, b) => a.byteOffset - b.byteOffset)) {
    const before = furthest.get(view.buffer) ?? view;
    const [a, b] = [before, view].map((each) => places.get(each)) as [Place, Place];
    if (a.part !== b.part && view.byteOffset < endOf(before))
      return `${describe(a)} shares bytes with ${describe(b)}`;
    if (endOf(view) >= endOf(before)) furthest.set(view.buffer, view);
  }
  return undefined;
}
