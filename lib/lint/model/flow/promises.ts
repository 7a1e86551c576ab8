/* Work that a call starts under a borrow, and that goes on after the borrow unless it is awaited. */

import type { CallOrNew, Fn, Node } from "../../syntax/nodes.js";
import {
  bodyAround,
  calleeName,
  contains,
  fullNameOf,
  is,
  isFunction,
  parametersOf,
  receiverOf,
  userOf,
} from "../../syntax/tree.js";
import { CHAINS, chainedOn, fateOf, useOf } from "../../syntax/uses.js";
import { CANNOT_WAIT } from "../api.js";
import { DOES_IO } from "../built-ins.js";
import type { Inference } from "../types/inference.js";
import { isCollection } from "../types/type.js";
import type { Flow } from "./flow.js";
import { captures, type Need, needsOf, note } from "./later.js";
import { isFree, isInElement, typeOf } from "./shapes.js";
import type { Operands } from "./unseen.js";
import type { Guard, Value } from "./values.js";

/** Whether `call` is sure to give a promise, of work that is not yet done. */
function startsWork({ file: { types, graph } }: Flow, call: CallOrNew): boolean {
  const name = calleeName(call);
  if (CHAINS.test(name) || /^Promise\.(resolve|reject)$/.test(fullNameOf(call))) return false;
  const invocation = graph.at(call);
  if (invocation?.args && invocation.fn.async) {
    const { outline } = types;
    return (
      outline.hasPause(invocation.fn) ||
      outline.resultsOf(invocation.fn).some((result) => mayBePromise(types, result))
    );
  }
  const type = types.of(call);
  if (type) return type.is === "promise";
  if (chainedOn(call)) return true;
  const fn = bodyAround(call);
  if (
    isFunction(fn) &&
    !fn.async &&
    fateOf(call) === "returned" &&
    types.resultOf(fn)?.is === "promise"
  )
    return true;
  // The same method is awaited elsewhere. A Map has `get` and `set` too, so those need more.
  const host = types.of(receiverOf(call));
  const isTelling = host
    ? host.is === "foreign"
    : !(name in Map.prototype || name in Array.prototype);
  return !invocation && isTelling && (types.outline.awaitsCallOf(name) || DOES_IO.test(name));
}

const mayBePromise = (types: Inference, node: Node): boolean =>
  is(node, "CallExpression", "NewExpression") && (types.of(node)?.is ?? "promise") === "promise";

/** What the async function `fn` needs after its first `await`, of its arguments and of the variables around it. */
function needsAfterPause(flow: Flow, fn: Fn, args: Operands["args"]): Need[] {
  const { outline, variables } = flow.file.types;
  const ofArguments = parametersOf(fn).flatMap((parameter, at) =>
    args[at] ? variables.firstUsesOf(parameter).flatMap((id) => needsOf(flow, id, args[at])) : [],
  );
  return [...captures(flow, fn), ...ofArguments].filter(({ node }) =>
    outline.isAfterPause(node, fn),
  );
}

/** Whether `value` is what `guard` keeps open or keeps to itself, such as a connection. */
function isResourceOf(guard: Guard, value: Value | undefined): boolean {
  if (value?.is !== "borrowed" || value.guard?.taken !== guard.taken) return false;
  const type = typeOf(value);
  if (isFree(type) || isCollection(type) || CANNOT_WAIT.has(guard.cell.kind)) return false;
  return (
    guard.cell.kind === "CellCache" ||
    (!isInElement(value) && (guard.exclusive || value.place.length === 0))
  );
}

/** Whether `call` hands the resource of `guard` to a function that waits for one of its methods. */
function lendsResource(flow: Flow, call: CallOrNew, guard: Guard, args: Operands["args"]): boolean {
  const { types, graph } = flow.file;
  const fn = graph.at(call)?.fn;
  const isWaitedFor = (id: Node): boolean => {
    const { call: inner, keys } = useOf(id);
    return (
      inner !== undefined &&
      keys.length === 1 &&
      /awaited|returned/.test(fateOf(inner)) &&
      startsWork(flow, inner)
    );
  };
  return args.some((value, at) => {
    if (value?.is !== "borrowed" || !isResourceOf(guard, value)) return false;
    const parameter = fn && parametersOf(fn)[at];
    return parameter
      ? types.variables.firstUsesOf(parameter).some(isWaitedFor)
      : /instance|foreign/.test(typeOf(value)?.is ?? "");
  });
}

/** Whether `guard` is held only to keep others out, and `call` does not need it to end first. */
function isBareLockOver({ file }: Flow, guard: Guard, call: CallOrNew): boolean {
  const declarator = userOf(
    is(userOf(guard.node), "AwaitExpression") ? userOf(guard.node) : guard.node,
  );
  const isUnused =
    is(declarator, "VariableDeclarator") && file.types.variables.usesOf(declarator.id).length === 0;
  if (CANNOT_WAIT.has(guard.cell.kind) || !(isUnused || guard.cell.kind === "KeyedLock"))
    return false;
  const invocation = file.graph.at(call);
  const requests = invocation ? file.summaries.at(invocation).map(({ request }) => request) : [];
  const wanted = [...file.borrows.allAt(call), ...requests].map((each) => each?.path?.text);
  const isRecursive = invocation?.fn === bodyAround(call);
  return !isRecursive && !(guard.path && wanted.includes(guard.path.text));
}

/** The `using` guard that ends as the promise of `call` is returned, though the work needs it. */
function guardEndedEarly(
  flow: Flow,
  call: CallOrNew,
  { host, args }: Operands,
  needs: Need[],
): Guard | undefined {
  const fn = bodyAround(call);
  const own = flow.state.held().filter(({ scope, home }) => scope && home && contains(fn, scope));
  if (own.length === 0 || fateOf(call) !== "returned" || !startsWork(flow, call)) return undefined;
  // A callback of `then` that uses the borrow has a report of its own.
  if (chainedOn(call)?.arguments.some((argument) => captures(flow, argument).length > 0))
    return undefined;
  return own.find(
    (guard) =>
      needs.some((need) => need.guard.taken === guard.taken) ||
      isResourceOf(guard, host) ||
      lendsResource(flow, call, guard, args) ||
      isBareLockOver(flow, guard, call),
  );
}

/** `call` may start async work. Call it before the operands are handed on. */
export function noteWork(flow: Flow, call: CallOrNew, operands: Operands): void {
  if (flow.state.held().length === 0) return;
  const invocation = flow.file.graph.at(call);
  const needs = invocation?.fn.async
    ? needsAfterPause(flow, invocation.fn, invocation.args ? operands.args : [])
    : [];
  const guard = guardEndedEarly(flow, call, operands, needs);
  if (guard) {
    flow.emit({ type: "returned early", node: call, guard });
    return;
  }
  // A method is not at fault for how one caller treats its promise.
  for (const need of needs) note(invocation?.receiver ? { ...need, node: call } : need, "promise");
  const { host } = operands;
  const cached = host?.is === "borrowed" && host.cell.kind === "CellCache" ? host.guard : undefined;
  if (cached && isResourceOf(cached, host) && fateOf(call) === "dropped" && startsWork(flow, call))
    note({ guard: cached, node: call }, "promise");
}
