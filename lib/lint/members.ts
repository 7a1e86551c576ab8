import { ALWAYS_ALLOWED } from "./api.js";
import type { Flow } from "./flow.js";
import { shapeOf } from "./shapes.js";
import { keyOf, type Node } from "./syntax.js";
import { type Borrowed, type Cell, type Guard, partOf, type Value, valueIn } from "./values.js";

/** Says so, and returns `false`, if `node` uses a guard or a cell that has ended. */
export function checkUse(
  flow: Flow,
  subject: Guard | Cell,
  key: string | undefined,
  node: Node,
): boolean {
  const fact = flow.state.factOf(subject);
  if (!("end" in fact) || key === undefined || ALWAYS_ALLOWED.has(key)) return true;
  flow.emit({
    type: "used after end",
    node,
    subject,
    end: fact.end,
    onAllPaths: fact.is === "ended",
  });
  return false;
}

/** What reading `key` of `host` gives, at `node`. */
export function memberOf(
  flow: Flow,
  host: Value | undefined,
  key: string | undefined,
  node: Node,
): Value | undefined {
  if (host?.is === "borrowed")
    return key === "length" || key === "size" ? undefined : partOf(host, key);
  if (host?.is === "parts" && key !== undefined && host.members.has(key))
    return host.members.get(key);
  if (
    host?.is === "guard" &&
    checkUse(flow, host, key, node) &&
    (key === "value" || key === "owner")
  ) {
    if (node.optional) host.isDoubtful = true;
    flow.discard(host);
    return key === "value" ? valueIn(host) : undefined;
  }
  // Also for `active`, after which the code knows more than the model does.
  flow.handOn(host);
  return undefined;
}

/** Evaluates the parts of a member expression, and returns its object. */
export function hostOf(flow: Flow, member: Node): Value | undefined {
  const host = flow.evaluate(member.object);
  if (member.computed) flow.handOn(flow.evaluate(member.property));
  return host;
}

export function noteWrite(flow: Flow, node: Node, target: Borrowed): void {
  const { cell, guard, place } = target;
  // What was moved into a cell may be written by its old name, under the exclusive borrow.
  const isCovered =
    !guard && flow.state.held().some((held) => held.cell === cell && held.exclusive);
  const isFree = shapeOf(flow.file.names, target) === "free";
  if (cell.stillHolds(target) && !isCovered && !isFree)
    flow.emit({ type: "write", node, guard, target });
  cell.noteChange(place.length + 1);
}

/** `member` is assigned, updated or deleted. */
export function noteAssignment(flow: Flow, member: Node): void {
  const host = hostOf(flow, member);
  if (host?.is === "borrowed") {
    noteWrite(flow, member, host);
    return;
  }
  memberOf(flow, host, keyOf(member), member);
  if (host?.is !== "guard" || keyOf(member) !== "value") return;
  flow.emit({ type: "write", node: member, guard: host });
  host.cell.noteChange(host.place?.length ?? 0);
}
