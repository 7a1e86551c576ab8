/**
 * A node of ESTree, or of its TypeScript extension. The package depends on no linter, and so not on
 * their types: this has every field that the model reads, and `type` says which of them exist.
 */
export interface Node {
  type: string;
  range: [start: number, end: number];
  loc: { start: { line: number }; end: { line: number } };
  parent: Node;

  name: string;
  kind: string;
  operator: string;
  async: boolean;
  await: boolean;
  computed: boolean;
  generator: boolean;
  optional: boolean;
  static: boolean;

  block: Node;
  body: Node;
  callee: Node;
  consequent: Node;
  discriminant: Node;
  expression: Node;
  id: Node;
  key: Node;
  left: Node;
  object: Node;
  property: Node;
  right: Node;
  source: Node;
  typeName: Node;
  value: Node;

  alternate?: Node;
  argument?: Node;
  elementType?: Node;
  finalizer?: Node;
  handler?: Node;
  imported?: Node;
  init?: Node;
  label?: Node;
  moduleReference?: Node;
  test?: Node;
  typeAnnotation?: Node;
  typeArguments?: Node;
  update?: Node;

  arguments: Node[];
  cases: Node[];
  declarations: Node[];
  elements: (Node | null)[];
  expressions: Node[];
  members: Node[];
  params: Node[];
  properties: Node[];
}

/** A variable, as the linter's scope analysis has it. */
export interface Variable {
  name: string;
  scope: Scope;
  identifiers: Node[];
  references: Reference[];
}

export interface Reference {
  identifier: Node;
  from: Scope;
  resolved: Variable | null;
  /** Whether it is the write in the variable's own declaration. */
  init?: boolean;
  isWrite(): boolean;
}

export interface Scope {
  type: string;
  block: Node;
  /** The scope of the function around it. */
  variableScope: Scope;
  variables: Variable[];
  through: Reference[];
}

export interface SourceCode {
  text: string;
  ast: Node;
  scopeManager: { scopes: Scope[] };
  visitorKeys: Record<string, readonly string[] | undefined>;
}

export const lineOf = (node: Node): number => node.loc.start.line;

export const contains = (outer: Node, inner: Node): boolean =>
  outer.range[0] <= inner.range[0] && inner.range[1] <= outer.range[1];

export const isFunction = ({ type }: Node): boolean =>
  type === "ArrowFunctionExpression" ||
  type === "FunctionExpression" ||
  type === "FunctionDeclaration";

/** What has the value of the expression inside it. */
const WRAPPERS = new Set([
  "ChainExpression",
  "ParenthesizedExpression",
  "TSAsExpression",
  "TSInstantiationExpression",
  "TSNonNullExpression",
  "TSSatisfiesExpression",
  "TSTypeAssertion",
]);

export function unwrap(node: Node): Node {
  return WRAPPERS.has(node.type) ? unwrap(node.expression) : node;
}

/** What uses the value of `node`. */
export function userOf(node: Node): Node {
  return WRAPPERS.has(node.parent.type) ? userOf(node.parent) : node.parent;
}

/** The member expression that `node` is the object of, if it is. */
export function accessOn(node: Node): Node | undefined {
  const user = userOf(node);
  return user.type === "MemberExpression" && unwrap(user.object) === node ? user : undefined;
}

export const literalOf = (node: Node): unknown =>
  node.type === "Literal" ? node.value : undefined;

/** The name in a member expression, a property or a class field, unless it is computed. */
export function keyOf(node: Node): string | undefined {
  const key = node.property ?? node.key;
  if (!key) return undefined;
  if (key.type === "Literal") return String(literalOf(key));
  if (!node.computed) return key.type === "PrivateIdentifier" ? `#${key.name}` : key.name;
  // `[Symbol.dispose]` does what `dispose` does.
  return key.type === "MemberExpression" && key.object.name === "Symbol" ? keyOf(key) : undefined;
}

/** The last name in a call: `log` in both `log()` and `console.log()`. */
export function calleeName(call: Node): string {
  const callee = unwrap(call.callee);
  return (callee.type === "MemberExpression" ? keyOf(callee) : callee.name) ?? "";
}

/** The variable, or the `this`, at the start of `a.b.c`. */
export function rootOf(node: Node): Node {
  const inner = unwrap(node);
  return inner.type === "MemberExpression" ? rootOf(inner.object) : inner;
}

/** The nodes directly inside `node`, in the order of the source. */
export function childrenOf(node: Node, { visitorKeys }: SourceCode): Node[] {
  const children: Node[] = [];
  // A parser need not list the keys of the syntax that it adds.
  const keys = visitorKeys[node.type] ?? Object.keys(node).filter((key) => key !== "parent");
  for (const key of keys) {
    const field: Node | (Node | null)[] | undefined = Reflect.get(node, key);
    for (const child of Array.isArray(field) ? field : [field])
      if (child?.type) children.push(child);
  }
  return children;
}

/** The function that `node` is part of, or else the program. */
export function functionAround(node: Node): Node {
  const { parent } = node;
  if (!parent) return node;
  return isFunction(parent) ? parent : functionAround(parent);
}
