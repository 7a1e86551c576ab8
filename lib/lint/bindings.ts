import type { Flow } from "./flow.js";
import { noteStore } from "./later.js";
import { memberOf, noteAssignment } from "./members.js";
import { isReassigned } from "./names.js";
import { accessOn, contains, keyOf, type Node, unwrap, type Variable } from "./syntax.js";
import { guardsIn, type Value } from "./values.js";

/** Whether another function does more with the variable than look at its value. */
const isSharedWithClosure = ({ references, scope }: Variable): boolean =>
  references.some(({ from, identifier }) => {
    const access = accessOn(identifier);
    return from.variableScope !== scope.variableScope && !(access && keyOf(access) === "value");
  });

function bindVariable(flow: Flow, id: Node, value: Value | undefined, isUsing: boolean): void {
  const variable = flow.file.names.variableAt(id);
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

function bindPattern(flow: Flow, pattern: Node, value: Value | undefined): void {
  const isList = pattern.type === "ArrayPattern";
  for (const [at, part] of (isList ? pattern.elements : pattern.properties).entries()) {
    if (part?.type === "RestElement") {
      flow.handOn(value);
      bind(flow, part.argument as Node, undefined);
    } else if (part) {
      if (part.computed) flow.handOn(flow.evaluate(part.key));
      bind(
        flow,
        isList ? part : part.value,
        memberOf(flow, value, isList ? String(at) : keyOf(part), part),
      );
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
      if (source) noteStore(flow, target, source);
      bindVariable(flow, target, value, isUsing);
      break;
    case "ArrayPattern":
    case "ObjectPattern":
      bindPattern(flow, target, value);
      break;
    case "AssignmentPattern":
      bind(flow, target.left, value);
      break;
    case "MemberExpression":
      noteAssignment(flow, target);
      if (source && noteStore(flow, target, source)) break;
      flow.handOn(value);
      break;
    default:
      flow.handOn(value);
  }
}
