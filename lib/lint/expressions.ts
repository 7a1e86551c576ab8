import { bind } from "./bindings.js";
import { call, construct } from "./calls.js";
import { branchOn, choose, either } from "./conditions.js";
import type { Flow } from "./flow.js";
import { handOnAll } from "./guard-calls.js";
import { noteMention, suspend } from "./later.js";
import { hostOf, memberOf, noteAssignment } from "./members.js";
import { looksInside, shapeOf } from "./shapes.js";
import { STATEMENTS } from "./statements.js";
import { childrenOf, isFunction, keyOf, type Node, unwrap, userOf } from "./syntax.js";
import type { Value } from "./values.js";

function identifier(flow: Flow, node: Node): Value | undefined {
  const { names } = flow.file;
  const variable = names.variableAt(node);
  noteMention(flow, node);
  const value = variable && flow.state.valueOf(variable);
  if (!variable || value?.is !== "borrowed" || !value.guard) return value;
  const fact = flow.state.factOf(value.guard);
  // After a move the borrow goes on, in another guard.
  const isOver = fact.is === "ended" && (fact.end.method ?? "dispose") === "dispose";
  if (!isOver || !value.cell.stillHolds(value) || !looksInside(names, node, value)) return value;
  // Each borrow of an AtomicCell decodes a copy of its own, but for a typed array.
  if (value.cell.kind === "AtomicCell" && shapeOf(names, value) !== "bytes") return undefined;
  flow.emit({ type: "escaped", node, guard: value.guard, end: fact.end });
  flow.state.set(variable, undefined);
  return undefined;
}

/** Evaluates one of several expressions that may be the result, which the model so loses sight of. */
function alternative(flow: Flow, node: Node): () => void {
  return () => {
    const value = flow.evaluate(node);
    if (userOf(node.parent).type === "ExpressionStatement") flow.discard(value);
    else flow.handOn(value);
  };
}

function logical(flow: Flow, { operator, left, right, parent }: Node): undefined {
  // The left side is the result only if it is falsy, or if nothing takes the result.
  if (operator === "&&" || (operator === "||" && parent.type === "ExpressionStatement")) {
    const [next, skip] = [alternative(flow, right), () => {}];
    choose(
      flow,
      () => branchOn(flow, left),
      operator === "&&" ? next : skip,
      operator === "&&" ? skip : next,
    );
    return;
  }
  flow.handOn(flow.evaluate(left));
  choose(flow, () => either(flow), alternative(flow, right));
}

function assignment(flow: Flow, { operator, left, right }: Node): Value | undefined {
  if (operator === "=") {
    const value = flow.evaluate(right);
    bind(flow, left, value, false, right);
    return unwrap(left).type === "Identifier" ? value : undefined;
  }
  choose(
    flow,
    () => either(flow),
    () => handOnAll(flow, [right]),
  );
  return change(flow, left);
}

/** `target` is read and then written, or deleted. */
function change(flow: Flow, wrapped: Node): undefined {
  const target = unwrap(wrapped);
  if (target.type === "MemberExpression") {
    noteAssignment(flow, target);
    return;
  }
  flow.handOn(flow.evaluate(target));
  bind(flow, target, undefined);
}

function pause(flow: Flow, node: Node): Value | undefined {
  const before = flow.state.held();
  const value = node.argument ? flow.evaluate(node.argument) : undefined;
  if (node.type === "YieldExpression") flow.handOn(value);
  // A guard that the `await` itself gives is not held while it waits.
  suspend(flow, node, before);
  return node.type === "AwaitExpression" ? value : undefined;
}

/** Any other syntax, known or not, may do anything with what is inside it. */
function anything(flow: Flow, node: Node): undefined {
  for (const child of childrenOf(node, flow.file.source)) {
    if (flow.isReachable) flow.handOn(flow.evaluate(child));
  }
}

const EXPRESSIONS: Record<string, ((flow: Flow, node: Node) => Value | undefined) | undefined> = {
  AssignmentExpression: assignment,
  AwaitExpression: pause,
  CallExpression: call,
  // Its fields and static blocks run at other times.
  ClassBody: () => undefined,
  ConditionalExpression(flow, { test, consequent, alternate }): undefined {
    choose(
      flow,
      () => branchOn(flow, test as Node),
      alternative(flow, consequent),
      alternative(flow, alternate as Node),
    );
  },
  Identifier: identifier,
  LogicalExpression: logical,
  MemberExpression: (flow, node) => memberOf(flow, hostOf(flow, node), keyOf(node), node),
  NewExpression: construct,
  SequenceExpression: (flow, { expressions }) =>
    expressions.reduce<Value | undefined>((previous, next) => {
      flow.discard(previous);
      return flow.evaluate(next);
    }, undefined),
  ThisExpression: (flow, node) => void noteMention(flow, node),
  UnaryExpression(flow, node): undefined {
    if (node.operator === "delete") change(flow, node.argument as Node);
    else if (node.operator === "void") flow.discard(flow.evaluate(node.argument as Node));
    else anything(flow, node);
  },
  UpdateExpression: (flow, { argument }) => change(flow, argument as Node),
  YieldExpression: pause,
};

/** Follows a statement or an expression, and returns what is known of its value. */
export function evaluate(flow: Flow, wrapped: Node): Value | undefined {
  const node = unwrap(wrapped);
  if (isFunction(node) || !flow.isReachable) return undefined;
  const statement = STATEMENTS[node.type];
  if (statement) return void statement(flow, node);
  return (EXPRESSIONS[node.type] ?? anything)(flow, node);
}
