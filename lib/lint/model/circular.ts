/*
 * Finds the cell types that TypeScript refuses as circular, such as `children: RefCell<Node>[]` in `Node`.
 *
 * What a cell's readers see defaults to `DeepReadonly<Node>`, and to work that out the compiler needs the
 * type of each public property of `Node`. If one of those is, or leads to, the very annotation that it is
 * working on, it gives up. It puts the work off behind an alias, a method, a function type or a type literal.
 */
import type { Node, NodeOf } from "../syntax/nodes.js";
import { childrenOf, is, isFunction, keyOf, nameOf, targetOf } from "../syntax/tree.js";
import { isStatic } from "./classes.js";
import { Memo } from "./memo.js";
import type { Declarations } from "./types/inference.js";

/** A cell's type or its `new`, with no type given for its readers. `held` is the type of its value. */
export interface Link {
  node: NodeOf<"NewExpression" | "TSTypeReference">;
  held: Node;
}

/** Where the value is among the type arguments of each type that has a default for its readers. */
const VALUE_POSITIONS = new Map(
  Object.entries({ AsyncCell: 0, AtomicCell: 0, Cell: 0, CellCache: 1, MuCell: 0, RefCell: 0 }),
);
/** How many types are searched for the way back. */
const LONGEST_RING = 64;

const isPrivate = (member: Node): boolean =>
  String(keyOf(member)).startsWith("#") ||
  ("accessibility" in member && /private|protected/.test(String(member.accessibility)));

/** The links that the compiler works out as soon as it reads `node`. */
function linksIn(file: Declarations, node: Node | null | undefined): Link[] {
  if (!node || isFunction(node) || is(node, "TSTypeLiteral", "TSFunctionType", "TSConstructorType"))
    return [];
  const inner = childrenOf(node, file.source).flatMap((child) => linksIn(file, child));
  if (!is(node, "TSTypeReference", "NewExpression")) return inner;
  const name = file.imports.exportAt(node.type === "NewExpression" ? node.callee : node.typeName);
  const args = node.typeArguments?.params ?? [];
  const held = VALUE_POSITIONS.get(String(name)) === args.length - 1 && args.at(-1);
  return held ? [{ node, held }, ...inner] : inner;
}

/** What gives a member its type, if it is a property. */
function typeSourceOf(member: Node): Node | null | undefined {
  if (is(member, "TSParameterProperty"))
    return (targetOf(member) as NodeOf<"Identifier">).typeAnnotation;
  if (is(member, "TSPropertySignature")) return member.typeAnnotation;
  if (is(member, "PropertyDefinition", "TSAbstractPropertyDefinition"))
    return member.typeAnnotation ?? member.value;
  if (is(member, "TSMethodSignature") && member.kind === "get") return member.returnType;
  return is(member, "MethodDefinition") && member.kind === "get"
    ? member.value.returnType
    : undefined;
}

/** The classes, interfaces and type literals that a value of the type `node` may be. */
function objectsIn(file: Declarations, node: Node, seen: Set<Node> = new Set()): Node[] {
  if (seen.has(node)) return [];
  seen.add(node);
  const inAll = (nodes: Node[]): Node[] => nodes.flatMap((each) => objectsIn(file, each, seen));
  if (is(node, "TSUnionType", "TSIntersectionType")) return inAll(node.types);
  if (is(node, "TSTupleType")) return inAll(node.elementTypes);
  if (is(node, "TSTypeAliasDeclaration")) return inAll([node.typeAnnotation]);
  if (is(node, "ClassDeclaration", "TSInterfaceDeclaration", "TSTypeLiteral")) return [node];
  const name = is(node, "TSTypeReference") ? node.typeName : node;
  if (is(node, "TSTypeReference") && node.typeArguments && nameOf(name) === "Readonly")
    return inAll(node.typeArguments.params);
  const id = file.variables.declarationOf(name);
  return id ? inAll([id.parent]) : [];
}

/** The members of an instance, with those that it inherits. `undefined` if a base is in another file. */
function membersOf(file: Declarations, node: Node, memo: Memo<Node, Node[]>): Node[] | undefined {
  if (is(node, "TSTypeLiteral")) return node.members;
  const declaration = node as NodeOf<"ClassDeclaration" | "TSInterfaceDeclaration">;
  const bases =
    declaration.type === "ClassDeclaration"
      ? [declaration.superClass ?? []].flat()
      : declaration.extends.map(({ expression }) => expression);
  const inherited = bases.map((base) => objectsIn(file, base).map((each) => memo.get(each))[0]);
  const own = declaration.body.body.flatMap((member): Node[] =>
    is(member, "MethodDefinition")
      ? [member, ...member.value.params.filter((each) => is(each, "TSParameterProperty"))]
      : [member],
  );
  return inherited.every((list) => list !== undefined)
    ? [...own.filter((each) => !isStatic(each)), ...inherited.flat()]
    : undefined;
}

/** The links of a file that lead back to themselves. */
export function circularLinks(file: Declarations): Link[] {
  const members: Memo<Node, Node[]> = new Memo((node) => membersOf(file, node, members));
  const ofMember = new Memo((member: Node) => linksIn(file, typeSourceOf(member)));
  const linksOf = (object: Node): Link[] => {
    const all = members.get(object) ?? [];
    // A class with a private member is shown to readers as it is, with no look at the rest.
    return all.some(isPrivate) ? [] : all.flatMap((member) => ofMember.get(member) as Link[]);
  };
  const following = new Memo(({ held }: Link) => objectsIn(file, held).flatMap(linksOf));
  const leadsBack = (start: Link): boolean => {
    const reached = new Set(following.get(start));
    for (const link of reached)
      if (reached.size < LONGEST_RING)
        for (const next of following.get(link) as Link[]) reached.add(next);
    return reached.has(start);
  };
  const objects = file.outline.typeDeclarations.flatMap((declaration) =>
    objectsIn(file, declaration),
  );
  return [...new Set(objects.flatMap(linksOf))].filter(leadsBack);
}
