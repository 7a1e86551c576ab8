import type { Node, SourceCode } from "../../syntax/nodes.js";
import { contains, enclosing } from "../../syntax/tree.js";

/**
 * Whether `node` has a `try` to itself, whose handler asks which error it was or ignores it. Such code
 * means to meet a borrow: it is a test, or it has a fallback. A `try` around `holder` as well is no such.
 */
export function expectsConflict(
  { text }: SourceCode,
  node: Node,
  waits: boolean,
  holder?: Node,
): boolean {
  return [...enclosing(node)].some((outer) => {
    if (outer.type !== "TryStatement" || !outer.handler || outer.block.body.length > 1)
      return false;
    if (!contains(outer.block, node) || (holder && contains(outer, holder))) return false;
    const canFail = !waits || /\b(timeout|signal)\b/.test(text.slice(...outer.block.range));
    const asks = /\b(code|BorrowError|CellError)\b/.test(text.slice(...outer.handler.range));
    return canFail && (asks || !outer.handler.param);
  });
}
