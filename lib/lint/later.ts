/*
 * Code that uses a borrow later: a closure, a timer, a promise. It is noted on the guard, and is a
 * fault if the guard ends first. Whatever might let it run, or cancel it, takes the note back.
 */
import type { Flow } from "./flow.js";
import { looksInside } from "./shapes.js";
import { mayBeLive } from "./state.js";
import {
  accessOn,
  calleeName,
  childrenOf,
  contains,
  isFunction,
  keyOf,
  type Node,
  rootOf,
  unwrap,
  userOf,
} from "./syntax.js";
import { type Guard, guardsIn, type Later, type Value } from "./values.js";

const SCHEDULES =
  /^(set(Timeout|Interval|Immediate)|queueMicrotask|nextTick|request(AnimationFrame|IdleCallback))$/;
const CHAINS = /^(then|catch|finally)$/;
const STORES = /^(push|unshift|add|set|on|once|addListener|addEventListener)$/;
const CANCELS = /^(clear(Timeout|Interval|Immediate)|cancel(AnimationFrame|IdleCallback)|abort)$/;

function valueAt(flow: Flow, node: Node): Value | undefined {
  const variable = flow.file.names.variableAt(unwrap(node));
  return variable && flow.state.valueOf(variable);
}

/** The borrow that the use of `id` depends on, given that its value is `value`. */
function borrowBehind(flow: Flow, id: Node, value: Value | undefined): Guard | undefined {
  if (value?.is === "borrowed") {
    return value.cell.stillHolds(value) && looksInside(flow.file.names, id, value)
      ? value.guard
      : undefined;
  }
  const access = accessOn(id);
  return value?.is === "guard" && access && keyOf(access) === "value" ? value : undefined;
}

/** Where the first `await` of a function ends. What follows it runs later. */
function firstPause(flow: Flow, node: Node): number {
  if (node.type === "AwaitExpression") return node.range[1];
  const inner = childrenOf(node, flow.file.source).filter((child) => !isFunction(child));
  return inner.reduce((first, child) => Math.min(first, firstPause(flow, child)), Infinity);
}

/** The borrows that the function `source` uses from outside itself, each with the place of a use. */
function captures(flow: Flow, source: Node, after = 0): [Guard, Node][] {
  const fn = flow.file.names.resolve(source);
  if (!isFunction(fn)) return [];
  return flow.file.names.scopeOf(fn).through.flatMap(({ identifier }): [Guard, Node][] => {
    const guard =
      identifier.range[0] >= after && borrowBehind(flow, identifier, valueAt(flow, identifier));
    return guard ? [[guard, identifier]] : [];
  });
}

function note(guard: Guard, later: Later): void {
  if (!guard.later.some(({ how }) => how === later.how)) guard.later.push(later);
}

/** Whether the variable or the `this` at the start of `target` lasts longer than `guard`. */
function outlasts(flow: Flow, target: Node, guard: Guard): boolean {
  const root = rootOf(target);
  const block = flow.file.names.variableAt(root)?.scope.block;
  const own = guard.scope ?? guard.home;
  return (
    root.type === "ThisExpression" ||
    (root.type === "Identifier" && own !== undefined && !(block && contains(own, block)))
  );
}

/** `source` is stored in `target`. Returns whether it is a `using` guard, which is then still followed. */
export function noteStore(flow: Flow, target: Node, source: Node): boolean {
  const store = flow.file.names.pathOf(rootOf(target));
  for (const [guard, node] of captures(flow, source)) {
    if (outlasts(flow, target, guard)) note(guard, { node, how: "stored", store });
  }
  const guard = valueAt(flow, source);
  const isKept =
    target.type === "MemberExpression" &&
    guard?.is === "guard" &&
    guard.scope &&
    outlasts(flow, target, guard);
  if (isKept) note(guard, { node: source, how: "stored guard", store });
  return Boolean(isKept);
}

/** The variable or the `this` at `node` is used, so what was stored in it may be used or removed. */
export function noteMention(flow: Flow, node: Node): void {
  for (const guard of flow.state.held()) {
    const at = guard.later.findIndex(
      ({ store }) => store && store === flow.file.names.pathOf(node),
    );
    if (at < 0) continue;
    if (guard.later.splice(at, 1)[0]?.how === "stored guard") flow.handOn(guard);
  }
}

function noteAsyncCall(flow: Flow, fn: Node, args: (Value | undefined)[]): void {
  const pause = firstPause(flow, fn);
  for (const [guard, node] of captures(flow, fn, pause)) note(guard, { node, how: "promise" });
  for (const [at, parameter] of fn.params.entries()) {
    for (const { identifier } of flow.file.names.variableAt(parameter)?.references ?? []) {
      const guard = identifier.range[0] >= pause && borrowBehind(flow, identifier, args[at]);
      if (guard) note(guard, { node: identifier, how: "promise" });
    }
  }
}

/** A call that the model does not follow. `args` are the values of its arguments. */
export function noteCall(flow: Flow, call: Node, args: (Value | undefined)[]): void {
  if (flow.state.held().length === 0) return;
  const name = calleeName(call);
  if (CANCELS.test(name)) forgetLater(flow);
  const { object } = unwrap(call.callee);
  const how = SCHEDULES.test(name) ? "scheduled" : CHAINS.test(name) && "promise";
  for (const argument of call.arguments) {
    if (how) for (const [guard, node] of captures(flow, argument)) note(guard, { node, how });
    else if (object && STORES.test(name)) noteStore(flow, object, argument);
  }
  for (const source of name === "forEach" ? call.arguments : [call.callee]) {
    const fn = flow.file.names.resolve(source);
    if (isFunction(fn) && fn.async && !fn.generator)
      noteAsyncCall(flow, fn, source === call.callee ? args : []);
  }
}

export function forgetLater(flow: Flow): void {
  for (const guard of flow.state.held()) guard.later.length = 0;
}

/** The function pauses. Of `guards`, those that may still be live are held across the pause. */
export function suspend(flow: Flow, node: Node, guards = flow.state.held()): void {
  const held = guards.filter((guard) => mayBeLive(flow.state.factOf(guard)));
  if (held.length > 0) flow.emit({ type: "suspend", node, held });
  forgetLater(flow);
}

/** `node` is returned, alone or in a literal. Call it before its guards are handed on. */
export function noteReturn(flow: Flow, wrapped: Node, fn: Node): void {
  const node = unwrap(wrapped);
  if (node.type === "ArrayExpression" || node.type === "ObjectExpression") {
    for (const part of node.elements ?? node.properties)
      if (part) noteReturn(flow, part.type === "Property" ? part.value : part, fn);
  }
  const endsWithCall = ({ scope }: Guard): boolean =>
    scope !== undefined && (contains(fn, scope) || scope === userOf(fn));
  for (const [guard, use] of captures(flow, node)) {
    if (endsWithCall(guard)) note(guard, { node: use, how: "returned" });
  }
  const value = valueAt(flow, node);
  for (const guard of guardsIn(value)) {
    const fact = flow.state.factOf(guard);
    if (fact.is === "ended" && value === guard)
      flow.emit({ type: "used after end", node, subject: guard, end: fact.end, onAllPaths: true });
    else if (mayBeLive(fact) && endsWithCall(guard))
      flow.emit({ type: "returned from scope", node, guard });
  }
}
