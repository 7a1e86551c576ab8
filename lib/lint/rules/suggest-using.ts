/* Offers `using` in place of `const`, where it parses and cannot end a borrow that is still needed. */

import type { Guard } from "../model/flow/values.js";
import type { Model } from "../model/model.js";
import type { Node, NodeOf } from "../syntax/nodes.js";
import {
  accessOn,
  ancestorsOf,
  bodyAround,
  callOf,
  childrenOf,
  contains,
  enclosing,
  is,
  isFunction,
  keyOf,
  userOf,
} from "../syntax/tree.js";
import { fateOf, isOnlyTested } from "../syntax/uses.js";
import type { Context, Report } from "./define.js";

export const USING = "Declare it with `using`, which releases it at the end of the block.";
const FIRST_EDITION = 2026;

/** Whether `use` may run after `block`: it is in a closure, unless that is a callback which runs at once. */
function isDeferred({ graph }: Model, use: Node, block: Node): boolean {
  return [...ancestorsOf(use)].some((outer) => {
    if (!isFunction(outer) || outer === block || !contains(block, outer)) return false;
    const invocation = graph.at(userOf(outer));
    return outer.async || invocation?.fn !== outer || !invocation.startsNow;
  });
}

/** Whether `use` goes into a call that may still be at work when the block ends. */
function feedsPromise({ types }: Model, use: Node): boolean {
  const body = bodyAround(use);
  const givesPromise = isFunction(body) && types.resultOf(body)?.is === "promise";
  return [...enclosing(use)].some((outer) => {
    if (!is(outer, "CallExpression", "NewExpression") || fateOf(outer) === "awaited") return false;
    const type = types.of(outer);
    return type ? type.is === "promise" : givesPromise && fateOf(outer) === "returned";
  });
}

/** The declarations of the variables in a target or a pattern. */
function namesIn(model: Model, target: Node): Node[] {
  const id = model.types.variables.declarationOf(target);
  return id
    ? [id]
    : childrenOf(target, model.types.source).flatMap((child) => namesIn(model, child));
}

/** Whether the variable `id`, or one that is made from it, may be needed after `block`. */
function mayOutlive(model: Model, id: Node, block: Node): boolean {
  const { variables } = model.types;
  const pending = new Set([id]);
  for (const each of pending) {
    for (const use of variables.usesOf(each)) {
      if (!contains(block, use) || isDeferred(model, use, block) || feedsPromise(model, use))
        return true;
      for (const outer of enclosing(use)) {
        const target = is(outer, "VariableDeclarator")
          ? outer.id
          : is(outer, "AssignmentExpression") && outer.left;
        if (target && !contains(target, use))
          for (const name of namesIn(model, target)) pending.add(name);
      }
    }
  }
  return false;
}

function canBeUsing(model: Model, declarator: NodeOf<"VariableDeclarator">): boolean {
  const { id, parent: declaration } = declarator;
  const variable = model.types.variables.at(id);
  if (!variable || !is(declaration, "VariableDeclaration")) return false;
  if (declaration.kind !== "const" || declaration.declarations.length > 1) return false;
  const block = declaration.parent;
  const inBlock =
    block.type === "BlockStatement" ||
    (block.type === "Program" && variable.scope.type === "module");
  // A guard that is passed or returned on another path must not be released at the end of the block.
  const staysHere = (use: Node): boolean => {
    const access = accessOn(use);
    return access ? keyOf(access) !== "dispose" || callOf(access) !== undefined : isOnlyTested(use);
  };
  return (
    inBlock && model.types.variables.usesOf(id).every(staysHere) && !mayOutlive(model, id, block)
  );
}

export function suggestUsing(
  { node }: Guard,
  model: Model,
  context: Context,
): NonNullable<Report["suggest"]> {
  const user = userOf(node);
  const declarator = user.type === "AwaitExpression" ? userOf(user) : user;
  const parses =
    context.languageOptions.ecmaVersion >= FIRST_EDITION || /\.[cm]?tsx?$/.test(context.filename);
  if (!parses || declarator.type !== "VariableDeclarator" || !canBeUsing(model, declarator))
    return [];
  // No line break may follow `using`, so the space is replaced too. A comment there would be lost.
  const range: [number, number] = [declarator.parent.range[0], declarator.range[0]];
  if (!/^const\s+$/.test(context.sourceCode.text.slice(...range))) return [];
  return [{ messageId: "using", fix: (fixer) => fixer.replaceTextRange(range, "using ") }];
}
