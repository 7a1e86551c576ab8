/* Recognises code that means to meet a borrow: it is a test, or it has a fallback. */
import type { Node } from "../../syntax/nodes.js";
import {
  callbackIn,
  calleeName,
  contains,
  fullNameOf,
  is,
  isBody,
  isFunction,
  userOf,
} from "../../syntax/tree.js";
import { namedBodyAround } from "./callouts.js";
import type { Request } from "./request.js";
import type { Sources } from "./sources.js";

const EXPECTS_FAILURE = /throws|rejects|^(expect|allSettled)$/i;
const ASKS_WHICH_ERROR = /\b(code|BorrowError|CellError)\b/;
const LOGS = /^(console\.|log|report)/;
/** A function with more callers than this is not taken to be a test. It keeps time linear. */
const MOST_CALLERS = 16;

/** What is given the error, if `outer` catches those of its child `inner`. */
function handlerAt(outer: Node, inner: Node): Node | undefined {
  if (outer.type === "TryStatement") return (inner === outer.block && outer.handler) || undefined;
  if (outer.type !== "CallExpression" || !contains(outer.callee, inner)) return undefined;
  const name = calleeName(outer);
  return name === "catch" || name === "then" ? outer.arguments[name === "then" ? 1 : 0] : undefined;
}

/** Whether `handler` only logs or rethrows what it is given, as it would any bug. */
function onlyReports({ types }: Sources, handler: Node): boolean {
  const fn = callbackIn(handler);
  const body = is(handler, "CatchClause")
    ? handler.param && handler.body
    : fn?.params[0] && fn.body;
  if (!body || ASKS_WHICH_ERROR.test(types.source.text.slice(...body.range))) return false;
  const reports = (step: Node): boolean =>
    is(step, "ExpressionStatement")
      ? reports(step.expression)
      : is(step, "ThrowStatement") || (is(step, "CallExpression") && LOGS.test(fullNameOf(step)));
  const steps: Node[] = is(body, "BlockStatement") ? body.body : [body];
  return steps.length > 0 && steps.every(reports);
}

/** Whether an error at `node` is asserted, or comes to a handler that `counts`. It looks out through callbacks. */
function isCaught(node: Node, counts: (handler: Node) => boolean): boolean {
  const isCallback = (fn: Node): boolean => isFunction(fn) && is(userOf(fn), "CallExpression");
  for (let inner = node; !isBody(inner) || isCallback(inner); inner = inner.parent) {
    const outer = inner.parent;
    if (is(outer, "CallExpression") && EXPECTS_FAILURE.test(calleeName(outer))) return true;
    const handler = handlerAt(outer, inner);
    if (handler && counts(handler)) return true;
  }
  return false;
}

/** Whether the code around `node` is ready for `request` to fail. Nothing can catch a wait that never ends. */
export function expectsConflict(sources: Sources, node: Node, request: Request): boolean {
  return (
    request.canFail && isCaught(node, (handler) => request.waits || !onlyReports(sources, handler))
  );
}

/** Whether every use of the function around `node` is ready for `request` to fail. */
export function callersExpectConflict(sources: Sources, node: Node, request: Request): boolean {
  const fn = namedBodyAround(node);
  const name = is(fn, "FunctionDeclaration")
    ? fn.id
    : is(fn.parent, "VariableDeclarator") && fn.parent.id;
  // A function may be handed to `assert.throws` by its name, with no call.
  const uses = name ? sources.types.variables.usesOf(name) : sources.graph.callersOf(fn);
  return (
    request.canFail &&
    uses.length > 0 &&
    uses.length <= MOST_CALLERS &&
    uses.every((use) =>
      isCaught("node" in use ? use.node : use, (handler) => !onlyReports(sources, handler)),
    )
  );
}
