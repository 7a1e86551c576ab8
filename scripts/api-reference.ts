// Writes the API reference from the published declarations and their TSDoc.
import ts from "typescript-5.2";
import {
  checker,
  ENTRIES,
  exportsOf,
  isOurs,
  resolve,
  statementsOf,
  textOf,
} from "./declarations.js";

const HEAD = `# API reference

Every export, with its signatures. [Members](members.md) shows at a glance which type has what, and the
[other pages](../README.md#documentation) explain when to use each.

<!-- Generated from the declarations by \`npm run check:api -- --write\`. Edit the TSDoc in lib. -->`;

const code = (kind: string, text: string): string => `\`\`\`ts ${kind}\n${text.trim()}\n\`\`\``;
const quote = (name: string): string => `\`${name}\``;
const linkTo = (name: string): string => `[${quote(name)}](#${name.toLowerCase()})`;

const prose = (parts: ts.SymbolDisplayPart[] | undefined): string =>
  ts.displayPartsToString(parts).replace(/\{@link (\w+) ?\}/g, "`$1`");

function paragraphsOf(source: ts.Symbol | ts.Signature): string[] {
  const tags = source.getJsDocTags(checker).flatMap(({ name, text }) => {
    if (name === "throws") return `**Throws** ${prose(text)}`;
    return name === "example" ? code("example", prose(text)) : [];
  });
  return [prose(source.getDocumentationComment(checker)), ...tags].filter(Boolean);
}

const signatureOf = (node: ts.Node): string =>
  code("declaration", textOf(node).replace(/^(export )?(default )?(declare )?/, ""));

/** Each overload has a comment of its own. Anything else is described by that of its symbol. */
function describe(nodes: ts.Node[], symbol: ts.Symbol): string[] {
  const overloads = nodes.filter(ts.isFunctionLike).filter((node) => !ts.isAccessor(node));
  if (overloads.length < 2) return [...nodes.map(signatureOf), ...paragraphsOf(symbol)];
  return overloads.flatMap((node) => [
    signatureOf(node),
    ...paragraphsOf(checker.getSignatureFromDeclaration(node) as ts.Signature),
  ]);
}

type Container = ts.ClassDeclaration | ts.InterfaceDeclaration;

const isContainer = (node: ts.Node): node is Container =>
  ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node);

const isPublic = (node: ts.Declaration): boolean =>
  isOurs(node) &&
  !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

/** The constructor, the statics and the members with plain names, inherited ones included. */
function membersOf(symbol: ts.Symbol): ts.Symbol[] {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const isClass = symbol.flags & ts.SymbolFlags.Class;
  const statics = isClass ? checker.getTypeOfSymbol(symbol).getProperties() : [];
  const maker = symbol.members?.get(ts.InternalSymbolName.Constructor) ?? [];
  return [maker, statics, type.getProperties()]
    .flat()
    .filter(({ name, declarations }) => !/^(#|__@)/.test(name) && declarations?.every(isPublic));
}

/** For each member that has been described, the export under which it stands. */
type Homes = Map<ts.Node, string>;

function describeMembers(owner: string, symbol: ts.Symbol, homes: Homes): string[] {
  const shared = new Map<string, string[]>();
  const own = membersOf(symbol).flatMap((member) => {
    const nodes = member.declarations as ts.Declaration[];
    const home = homes.get(nodes[0] as ts.Node);
    if (home) {
      shared.set(home, [...(shared.get(home) ?? []), quote(member.name)]);
      return [];
    }
    for (const node of nodes) homes.set(node, owner);
    const isConstructor = member.name === ts.InternalSymbolName.Constructor;
    const title = isConstructor ? `new ${owner}` : `${owner}.${member.name}`;
    return [`#### ${title}`, ...describe(nodes, member)];
  });
  const pointers = [...shared].map(
    ([home, names]) => `As in ${linkTo(home)}: ${names.join(", ")}.`,
  );
  return [...pointers, ...own];
}

function describeExport(exported: ts.Symbol, homes: Homes): string[] {
  const symbol = resolve(exported);
  const nodes = statementsOf(symbol);
  const container = nodes.find(isContainer);
  const heading = `### ${exported.name}`;
  if (!container) return [heading, ...describe(nodes, symbol)];
  const opening = textOf(container)
    .replace(/ \{\n.*/s, "")
    .replace(/^export (declare )?/, "");
  return [
    heading,
    code("declaration", opening),
    ...nodes.filter((node) => node !== container).map(signatureOf),
    ...paragraphsOf(symbol),
    ...describeMembers(exported.name, symbol, homes),
  ];
}

/** What most people come for is first, and is where the members that others inherit are described. */
const FIRST = ["RefCell", "Ref", "RefMut", "MuCell", "AsyncCell", "CellCache"];

function inReadingOrder(symbols: ts.Symbol[]): ts.Symbol[] {
  const rank = (symbol: ts.Symbol): number => {
    if (FIRST.includes(symbol.name)) return FIRST.indexOf(symbol.name);
    return FIRST.length + (resolve(symbol).flags & ts.SymbolFlags.Value ? 0 : 1);
  };
  return [...symbols].sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name, "en"));
}

/** The type aliases that are not exported, but that the declarations of `exported` name. */
function describeUnexported(exported: Set<ts.Symbol>, homes: Homes): string[] {
  const named = new Set<ts.Symbol>();
  function visit(node: ts.Node): void {
    const symbol = ts.isTypeReferenceNode(node) && checker.getSymbolAtLocation(node.typeName);
    if (symbol) named.add(resolve(symbol));
    ts.forEachChild(node, visit);
  }
  for (const node of [...homes.keys(), ...[...exported].flatMap(statementsOf)]) visit(node);
  const aliases = [...named].filter(
    (symbol) => !exported.has(symbol) && statementsOf(symbol).some(ts.isTypeAliasDeclaration),
  );
  return [
    "## Types that are not exported",
    "The signatures above use these names. You cannot import them, and they may change.",
    ...inReadingOrder(aliases).flatMap((symbol) => describeExport(symbol, homes)),
  ];
}

export function apiReference(): string {
  const homes: Homes = new Map();
  const described = new Set<ts.Symbol>();
  const sections = ENTRIES.flatMap((entry) => {
    const symbols = inReadingOrder(exportsOf(entry));
    if (symbols.length === 0) return [];
    const fresh = symbols.filter((symbol) => !described.has(resolve(symbol)));
    for (const symbol of fresh) described.add(resolve(symbol));
    return [
      `## ${entry === "index" ? "cellguard" : `cellguard/${entry}`}`,
      symbols.map(({ name }) => linkTo(name)).join(",\n"),
      ...fresh.flatMap((symbol) => describeExport(symbol, homes)),
    ];
  });
  return `${[HEAD, ...sections, ...describeUnexported(described, homes)].join("\n\n")}\n`;
}
