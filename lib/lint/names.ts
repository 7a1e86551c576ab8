import { PACKAGE } from "./api.js";
import {
  isFunction,
  keyOf,
  literalOf,
  type Node,
  type Scope,
  type SourceCode,
  unwrap,
  type Variable,
} from "./syntax.js";

export const isReassigned = ({ references }: Variable): boolean =>
  references.some((reference) => reference.isWrite() && !reference.init);

const packageIn = (source: Node | undefined): string | undefined =>
  source && literalOf(source) === PACKAGE ? PACKAGE : undefined;

const join = (path: string | undefined, key: string | undefined): string | undefined =>
  path === undefined || key === undefined ? undefined : `${path}.${key}`;

/** A name for what `this` is at `node`. All the methods of a class share one. */
export function thisAt(node: Node): string {
  let owner = node;
  while (owner.parent && owner.parent.type !== "ClassBody") {
    const isMethod = owner.parent.type === "MethodDefinition";
    if (isFunction(owner) && owner.type !== "ArrowFunctionExpression" && !isMethod) break;
    owner = owner.parent;
  }
  if (owner.parent?.type !== "ClassBody") return `this@${owner.range[0]}`;
  const isStatic = owner.static || owner.type === "StaticBlock";
  return `${isStatic ? "class" : "this"}@${owner.parent.range[0]}`;
}

/** The variables of a file, and paths: texts that are equal where two expressions name one thing. */
export class Names {
  readonly #variables = new Map<Node, Variable>();
  readonly #scopes = new Map<Node, Scope>();
  readonly #paths = new Map<Variable, string>();

  constructor({ scopeManager }: SourceCode) {
    for (const scope of scopeManager.scopes) {
      this.#scopes.set(scope.block, scope);
      for (const variable of scope.variables) {
        for (const identifier of variable.identifiers) this.#variables.set(identifier, variable);
        for (const { identifier } of variable.references) this.#variables.set(identifier, variable);
      }
    }
  }

  variableAt(node: Node): Variable | undefined {
    return this.#variables.get(node);
  }

  scopeOf(fn: Node): Scope {
    return this.#scopes.get(fn) as Scope;
  }

  /** What `node` was declared as, if it is a variable that is never reassigned. Else `node` itself. */
  resolve(node: Node): Node {
    const inner = unwrap(node);
    const variable = this.variableAt(inner);
    const id = variable?.identifiers[0];
    if (!id || isReassigned(variable)) return inner;
    if (id.parent.type === "FunctionDeclaration" && id.parent.id === id) return id.parent;
    return id.parent.init && id.parent.id === id ? unwrap(id.parent.init) : inner;
  }

  /** The path of `a`, `a.b` or `this.#c`, through aliases. An export's is "cellguard.RefCell". */
  pathOf(wrapped: Node): string | undefined {
    const node = unwrap(wrapped);
    switch (node.type) {
      case "Identifier": {
        const variable = this.variableAt(node);
        return variable?.identifiers[0] ? this.#pathOfVariable(variable) : `${node.name}@global`;
      }
      case "ThisExpression":
        return thisAt(node);
      case "MemberExpression":
        return join(this.pathOf(node.object), keyOf(node));
      case "TSQualifiedName":
        return join(this.pathOf(node.left), node.right.name);
      case "CallExpression":
        return node.callee.name === "require" ? packageIn(node.arguments[0]) : undefined;
      case "AwaitExpression":
        return node.argument?.type === "ImportExpression"
          ? packageIn(node.argument.source)
          : undefined;
      default:
        return undefined;
    }
  }

  /** "RefCell" or "Ref.of", if `node` is that export of the package under any name. */
  exportAt(node: Node): string | undefined {
    const path = this.pathOf(node);
    return path?.startsWith(`${PACKAGE}.`) ? path.slice(PACKAGE.length + 1) : undefined;
  }

  #pathOfVariable(variable: Variable): string {
    if (!this.#paths.has(variable)) {
      const id = variable.identifiers[0] as Node;
      // Stored first, so that aliases of each other come to an end.
      this.#paths.set(variable, `${variable.name}@${id.range[0]}`);
      const alias = isReassigned(variable) ? undefined : this.#pathGivenTo(id);
      if (alias) this.#paths.set(variable, alias);
    }
    return this.#paths.get(variable) as string;
  }

  #pathGivenTo(pattern: Node): string | undefined {
    const { parent } = pattern;
    switch (parent.type) {
      case "VariableDeclarator":
        return parent.init ? this.pathOf(parent.init) : undefined;
      case "Property":
        return join(this.#pathGivenTo(parent.parent), keyOf(parent));
      case "ImportSpecifier":
        return join(packageIn(parent.parent.source), parent.imported?.name);
      case "ImportDefaultSpecifier":
      case "ImportNamespaceSpecifier":
        return packageIn(parent.parent.source);
      case "TSImportEqualsDeclaration":
        return packageIn(parent.moduleReference?.expression);
      default:
        return undefined;
    }
  }
}
