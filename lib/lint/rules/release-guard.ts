import type { Names } from "../names.js";
import { defineRule, type Report, type Rule } from "../rule.js";
import { accessOn, lineOf, type Node, userOf } from "../syntax.js";

const TESTS = new Set(["IfStatement", "UnaryExpression", "BinaryExpression"]);

/** The `const` that declares the guard made by `call`, if `using` could stand in its place. */
function declarationOf(call: Node, names: Names): Node | undefined {
  const user = userOf(call);
  const { id, parent: declaration } = user.type === "AwaitExpression" ? userOf(user) : user;
  const variable = id && names.variableAt(id);
  if (!variable || declaration.kind !== "const" || declaration.declarations.length > 1)
    return undefined;
  const inBlock = declaration.parent.type === "BlockStatement" || variable.scope.type === "module";
  // A guard that is passed or returned on another path must not be released at the end of the block.
  const staysHere = variable.references.every(
    ({ identifier, init }) => init || accessOn(identifier) || TESTS.has(userOf(identifier).type),
  );
  return inBlock && staysHere ? declaration : undefined;
}

function suggestUsing(declaration: Node | undefined): NonNullable<Report["suggest"]> {
  if (!declaration) return [];
  const [start] = declaration.range;
  return [
    {
      messageId: "using",
      fix: (fixer) => fixer.replaceTextRange([start, start + "const".length], "using"),
    },
  ];
}

export const releaseGuard: Rule = defineRule({
  description: "Require every guard to be released, moved, returned or handed on",
  hasSuggestions: true,
  messages: {
    temporary:
      "This guard is never released, so the borrow taken on line {{taken}} lasts for ever. " +
      "Keep it in a `using` variable, or use with() or withMut().",
    atEnd:
      "This guard is still live where its block ends on line {{exit}}, so the borrow taken on line {{taken}} lasts for ever. " +
      "Declare it with `using`, or call dispose() on every path.",
    atJump:
      "This guard is not released on the path that leaves on line {{exit}}, so the borrow taken on line {{taken}} lasts for ever. " +
      "Declare it with `using`, or call dispose() in a `finally`.",
    notAwaited:
      "This call gives a promise, and the guard that comes of it is never released. Write `using guard = await …`.",
    using: "Declare it with `using`, which releases it at the end of the block.",
  },
  judge(event, names) {
    if (event.type === "not awaited")
      return { node: event.node, messageId: "notAwaited", data: {} };
    if (event.type !== "dropped") return undefined;
    const { node, home } = event.guard;
    const taken = lineOf(event.guard.taken);
    if (!home) return { node, messageId: "temporary", data: { taken } };
    return {
      node,
      messageId: event.exit ? "atJump" : "atEnd",
      data: { taken, exit: event.exit ? lineOf(event.exit) : home.loc.end.line },
      suggest: suggestUsing(declarationOf(node, names)),
    };
  },
});
