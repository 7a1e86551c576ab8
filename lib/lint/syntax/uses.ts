/* What the code around an expression does with its value. */

import type { CallOrNew, Node } from "./nodes.js";
import { accessOn, calleeName, callOf, fullNameOf, is, keyOf, unwrap, userOf } from "./tree.js";

/** What becomes of a promise. One that is "kept" goes to a variable or to other code. */
export type Fate = "awaited" | "returned" | "dropped" | "kept";

export const CHAINS = /^(then|catch|finally)$/;

/** The `then`, `catch` or `finally` that is called on `node`. */
export function chainedOn(node: Node): CallOrNew | undefined {
  const access = accessOn(node);
  return access && CHAINS.test(String(keyOf(access))) ? callOf(access) : undefined;
}

export function fateOf(node: Node): Fate {
  const user = userOf(node);
  const chained = chainedOn(node);
  if (chained) return fateOf(chained);
  switch (user.type) {
    case "AwaitExpression":
      return "awaited";
    case "ReturnStatement":
    case "ArrowFunctionExpression":
      return "returned";
    case "ExpressionStatement":
    case "UnaryExpression":
      return "dropped";
    case "ArrayExpression":
      return fateOfEach(user);
    case "ConditionalExpression":
      return unwrap(user.test) === node ? "kept" : fateOf(user);
    case "LogicalExpression":
      return fateOf(user);
    default:
      return "kept";
  }
}

/** What becomes of the promises in the array `node`. */
export function fateOfEach(node: Node): Fate {
  const user = userOf(node);
  if (user.type === "CallExpression" && /^Promise\.all(Settled)?$/.test(fullNameOf(user)))
    return fateOf(user);
  // To await an array is to await nothing in it.
  const statement = user.type === "AwaitExpression" ? userOf(user) : user;
  return statement.type === "ExpressionStatement" ? "dropped" : "kept";
}

/** How `a` is used in `a.b.c = 1` or `a.b.c()`: `keys` are "b" and "c". */
export interface Use {
  keys: (string | undefined)[];
  /** The whole of `a.b.c`. */
  last: Node;
  isAssigned: boolean;
  call: CallOrNew | undefined;
}

export function useOf(node: Node): Use {
  const keys: Use["keys"] = [];
  let last = node;
  for (let access = accessOn(last); access; access = accessOn(last)) {
    keys.push(keyOf(access));
    last = access;
  }
  const user = userOf(last);
  const isAssigned =
    (user.type === "AssignmentExpression" && unwrap(user.left) === last) ||
    user.type === "UpdateExpression" ||
    (user.type === "UnaryExpression" && user.operator === "delete");
  return { keys, last, isAssigned, call: callOf(last) };
}

/** Whether a loop or a spread goes through `node`. */
export const isIterated = (node: Node): boolean =>
  is(userOf(node), "SpreadElement", "ForOfStatement");

/** Whether the result of `call` is thrown away, at once or by what it is the callback of. */
export function isForEffect(call: Node): boolean {
  const user = userOf(call);
  if (call.type === "CallExpression" && calleeName(call) === "forEach") return true;
  if (is(user, "AwaitExpression", "LogicalExpression")) return isForEffect(user);
  if (user.type !== "ArrowFunctionExpression") return user.type === "ExpressionStatement";
  const outer = userOf(user);
  const passesOn =
    outer.type === "CallExpression" && /^(forEach|with(Mut)?)$/.test(calleeName(outer));
  return passesOn && isForEffect(outer);
}

/** Whether `node` is only asked if it is there: `if (node)`, `!node`, `node === undefined`. */
export const isOnlyTested = (node: Node): boolean =>
  is(userOf(node), "IfStatement", "UnaryExpression", "BinaryExpression");
