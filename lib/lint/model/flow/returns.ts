/* What a function gives back that needs a borrow which ends as it returns. */

import type { Fn, Node } from "../../syntax/nodes.js";
import { bodyAround, contains, enclosing, is, unwrap, userOf } from "../../syntax/tree.js";
import { annotated } from "../types/annotations.js";
import { awaited } from "../types/type.js";
import type { Flow } from "./flow.js";
import { captures, note } from "./later.js";
import { isOwnData, isReadonly } from "./shapes.js";
import { mayBeLive } from "./state.js";
import { type Guard, guardsIn, type Value } from "./values.js";

/** Whether `fn` has `guard` in a `using` or around a callback, or is that callback. */
const endsWith = (fn: Node, { scope }: Guard): boolean =>
  scope !== undefined && (contains(fn, scope) || scope === userOf(fn));

/** `node` is returned, alone or in a literal. Call it before its guards are handed on. */
export function noteReturn(flow: Flow, wrapped: Node, fn: Node): void {
  const node = unwrap(wrapped);
  if (is(node, "ArrayExpression", "ObjectExpression")) {
    for (const part of node.type === "ArrayExpression" ? node.elements : node.properties)
      if (part) noteReturn(flow, part.type === "Property" ? part.value : part, fn);
  }
  for (const need of captures(flow, node)) if (endsWith(fn, need.guard)) note(need, "returned");
  const value = flow.valueAt(node);
  for (const guard of guardsIn(value)) {
    const fact = flow.state.factOf(guard);
    if (fact.is === "ended" && value === guard)
      flow.emit({ type: "used after end", node, subject: guard, end: fact.end, onAllPaths: true });
    else if (mayBeLive(fact) && endsWith(fn, guard))
      flow.emit({ type: "returned from scope", node, guard });
  }
}

/** Whether a `finally` may yet take the object out of the cell, or the function says that it gives a view. */
function isOnPurpose({ file: { types }, root }: Flow, node: Node): boolean {
  const hasFinally = [...enclosing(node)].some(
    (outer) => is(outer, "TryStatement") && outer.finalizer,
  );
  return hasFinally || isReadonly(awaited(annotated(types, (root as Fn).returnType)));
}

/** `node` is returned, and is `value`. What a callback returns is followed further, so only the root counts. */
export function noteReturnedValue(flow: Flow, node: Node, value: Value | undefined): void {
  if (value?.is === "parts")
    for (const member of value.members.values()) noteReturnedValue(flow, node, member);
  if (value?.is !== "borrowed") return;
  const { guard, cell } = value;
  const leaves = guard && bodyAround(node) === flow.root && endsWith(flow.root, guard);
  if (!leaves || !isOwnData(value) || !cell.stillHolds(value) || isOnPurpose(flow, node)) return;
  if (!flow.file.unshared.isResultCopied(bodyAround(node)))
    flow.emit({ type: "given out", node, value, guard });
}
