import { borrowAll, callCell, noteMove } from "./cell-calls.js";
import { either } from "./conditions.js";
import type { Flow } from "./flow.js";
import { callbackIn, callGuard, handOnAll, makeGuard } from "./guard-calls.js";
import { noteCall } from "./later.js";
import { repeat } from "./loops.js";
import { hostOf, noteWrite } from "./members.js";
import { isWrite, shapeOf, writesFirstArgument } from "./shapes.js";
import { calleeName, type Node, unwrap } from "./syntax.js";
import { type Borrowed, partOf, type Value } from "./values.js";

const VISITS_EACH = /^(forEach|map|flatMap|filter|some|every|find(Last)?(Index)?)$/;
const GIVES_PART = /^(get|at|find|findLast)$/;

function callBorrowed(flow: Flow, call: Node, host: Borrowed): Value | undefined {
  const method = calleeName(call);
  const fn = VISITS_EACH.test(method) && callbackIn(call.arguments[0]);
  if (fn && !fn.async) {
    repeat(flow, {
      node: call,
      test: () => either(flow),
      body: () => flow.file.enter(flow, fn, [partOf(host)]),
    });
  } else {
    noteCall(flow, call, handOnAll(flow, call.arguments));
  }
  if (isWrite(flow.file.names, call, host)) noteWrite(flow, call, host);
  // What a class's own `get` gives may be a copy.
  else if (GIVES_PART.test(method) && shapeOf(flow.file.names, host) !== "instance")
    return partOf(host);
  else flow.handOn(host);
  return undefined;
}

export function call(flow: Flow, node: Node): Value | undefined {
  const callee = unwrap(node.callee);
  const name = calleeName(node);
  const exported = flow.file.names.exportAt(callee) ?? "";
  if (/^borrowAll(Async)?$/.test(exported)) return borrowAll(flow, node, exported !== "borrowAll");
  if (/^(Owning)?Ref(Mut)?\.of$/.test(exported)) return makeGuard(flow, node, exported);

  const isMethod = callee.type === "MemberExpression";
  const host = isMethod ? hostOf(flow, callee) : flow.evaluate(callee);
  if (isMethod && host?.is === "guard") return callGuard(flow, node, host);
  if (host?.is === "parts" && name === "dispose") {
    for (const guard of host.guards) flow.release(guard, { node, method: name });
    return undefined;
  }
  const cell = isMethod && flow.file.cells.at(unwrap(callee.object), name);
  if (cell) return callCell(flow, node, cell);
  if (isMethod && host?.is === "borrowed") return callBorrowed(flow, node, host);

  flow.handOn(host);
  const args = node.arguments.map((argument) => flow.evaluate(argument));
  if (args[0]?.is === "borrowed" && writesFirstArgument(node)) noteWrite(flow, node, args[0]);
  noteCall(flow, node, args);
  for (const value of args) flow.handOn(value);
  // It never returns, and leaves nothing to release.
  if (name === "exit" && callee.object?.name === "process")
    for (const guard of flow.state.held()) flow.handOn(guard);
  return undefined;
}

export function construct(flow: Flow, node: Node): undefined {
  handOnAll(flow, [node.callee, ...node.arguments]);
  const cell = flow.file.names.exportAt(node.callee) && flow.file.cells.at(node);
  if (cell) noteMove(flow, node, cell);
}
