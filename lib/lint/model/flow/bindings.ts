import type { Node, NodeOf, Variable } from "../../syntax/nodes.js";
import { accessOn, contains, keyOf, unwrap } from "../../syntax/tree.js";
import { isReassigned } from "../../syntax/variables.js";
import type { Flow } from "./flow.js";
import { noteStore } from "./later.js";
import { memberOf, noteAssignment } from "./members.js";
import { guardsIn, type Value } from "./values.js";

/** Whether another function does more with the variable than look at its value. */
const isSharedWithClosure = ({ references, scope }: Variable): boolean =>
  references.some(({ from, identifier }) => {
    const access = accessOn(identifier);
    return from.variableScope !== scope.variableScope && !(access && keyOf(access) === "value");
  });

function bindVariable(flow: Flow, id: Node, value: Value | undefined, isUsing: boolean): void {
  const variable = flow.file.types.variables.at(id);
  const guards = guardsIn(value);
  if (!variable || !contains(flow.root, variable.scope.block)) {
    flow.handOn(value);
    return;
  }
  const isShared = guards.length > 0 && isSharedWithClosure(variable);
  if (isShared) flow.handOn(value);
  flow.state.set(variable, isShared && isReassigned(variable) ? undefined : value);
  const { block } = variable.scope;
  for (const guard of guards) {
    if (!guard.home || contains(block, guard.home)) guard.home = block;
    if (isUsing) guard.scope = block;
  }
}

function bindPattern(
  flow: Flow,
  pattern: NodeOf<"ArrayPattern" | "ObjectPattern">,
  value: Value | undefined,
): void {
  const parts: (Node | null)[] =
    pattern.type === "ArrayPattern" ? pattern.elements : pattern.properties;
  for (const [at, part] of parts.entries()) {
    if (part?.type === "RestElement") {
      flow.handOn(value);
      bind(flow, part.argument, undefined);
    } else if (part?.type === "Property") {
      if (part.computed) flow.handOn(flow.evaluate(part.key));
      bind(flow, part.value, memberOf(flow, value, keyOf(part), part));
    } else if (part) {
      bind(flow, part, memberOf(flow, value, String(at), part));
    }
  }
  flow.discard(value);
}

/** Gives `value` to a variable, a pattern or a member. `source` is the expression that it came from. */
export function bind(
  flow: Flow,
  wrapped: Node,
  value: Value | undefined,
  isUsing = false,
  source?: Node,
): void {
  const target = unwrap(wrapped);
  switch (target.type) {
    case "Identifier":
      if (source) noteStore(flow, target, source, value);
      bindVariable(flow, target, value, isUsing);
      break;
    case "ArrayPattern":
    case "ObjectPattern":
      bindPattern(flow, target, value);
      break;
    case "AssignmentPattern":
      bind(flow, target.left, value);
      break;
    case "MemberExpression": {
      const isIntoCell = noteAssignment(flow, target);
      if (source && noteStore(flow, target, source, isIntoCell ? undefined : value)) break;
      flow.handOn(value);
      break;
    }
    default:
      flow.handOn(value);
  }
}
