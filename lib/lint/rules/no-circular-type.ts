import type { Link } from "../model/circular.js";
import type { Model } from "../model/model.js";
import type { Rule } from "../rule.js";
import type { Node } from "../syntax/nodes.js";
import { ancestorsOf, is, nameOf } from "../syntax/tree.js";
import { defineRule, type Report } from "./define.js";

/** Offers `type NodeCell = RefCell<Node>` for a plain name, if that alias is not taken. */
function suggestAlias(
  { node, held }: Link,
  { types: { source } }: Model,
): NonNullable<Report["suggest"]> {
  const name = is(held, "TSTypeReference") && !held.typeArguments && nameOf(held.typeName);
  const alias = `${name}Cell`;
  if (!name || node.type !== "TSTypeReference" || source.text.includes(alias)) return [];
  const statement = [...ancestorsOf(node)].find(({ parent }) =>
    is(parent, "Program", "BlockStatement", "TSModuleBlock"),
  ) as Node;
  // It goes after the declaration, whose comment so stays with it.
  const [, end] = statement.range;
  const declaration = `\ntype ${alias} = ${source.text.slice(...node.range)};`;
  return [
    {
      messageId: "alias",
      fix: (fixer) => [
        fixer.replaceTextRange(node.range, alias),
        fixer.replaceTextRange([end, end], declaration),
      ],
    },
  ];
}

export const noCircularType: Rule = defineRule({
  description:
    "Disallow a cell type that TypeScript refuses because it is inside the type of its own value",
  hasSuggestions: true,
  messages: {
    circular:
      "TypeScript refuses this as circular (TS2502 or TS7022): to know what its readers see, it needs the type of this very property. " +
      "Name the cell's type with an alias, as in `type Link = RefCell<Node>`, and annotate the property with that.",
    alias: "Name the cell's type with an alias.",
  },
  judge(event, model) {
    if (event.type !== "circular type") return undefined;
    return {
      node: event.link.node,
      messageId: "circular",
      data: {},
      suggest: suggestAlias(event.link, model),
    };
  },
});
