import type { Node } from "../syntax/nodes.js";
import { is, keyOf, literalOf, nameOf, unwrap } from "../syntax/tree.js";
import { isReassigned, type Variables } from "../syntax/variables.js";
import { CLASS_NAMES, PACKAGE } from "./api.js";
import { Memo } from "./memo.js";

/** An imported module, or the thing that `keys` lead to in it. */
interface Imported {
  module: string;
  keys: string[];
}

const whole = (source: Node | undefined): Imported | undefined => {
  const module = source && literalOf(source);
  return typeof module === "string" ? { module, keys: [] } : undefined;
};

const inside = (outer: Imported | undefined, key: string | undefined): Imported | undefined =>
  outer && key !== undefined ? { module: outer.module, keys: [...outer.keys, key] } : undefined;

/** What a file takes from other modules, under whatever name. */
export class Imports {
  readonly #variables: Variables;
  readonly #modules: readonly string[];
  readonly #declared = new Memo((id: Node) => this.#givenTo(id));

  /** `modules` are those that the project says re-export the package. */
  constructor(variables: Variables, modules: readonly string[]) {
    this.#variables = variables;
    this.#modules = [PACKAGE, ...modules];
  }

  /** "RefCell" or "Ref.of", if `node` is that export of the package. */
  exportAt(node: Node): string | undefined {
    const imported = this.#at(node);
    return imported && this.exportOf(imported.module, imported.keys.join("."));
  }

  /** `name`, if to import it from `module` is to import it from the package. */
  exportOf(module: string, name: string): string | undefined {
    const isOurs =
      this.#modules.includes(module) ||
      (module.startsWith(".") && CLASS_NAMES.has(name.replace(/\..*/, "")));
    return isOurs ? name : undefined;
  }

  /** The module that `node` comes from. */
  moduleOf(node: Node): string | undefined {
    return this.#at(node)?.module;
  }

  #at(wrapped: Node): Imported | undefined {
    const node = unwrap(wrapped);
    switch (node.type) {
      case "Identifier": {
        const variable = this.#variables.at(node);
        if (!variable || isReassigned(variable)) return undefined;
        return this.#declared.get(variable.identifiers[0] as Node);
      }
      case "MemberExpression":
        return inside(this.#at(node.object), keyOf(node));
      case "TSQualifiedName":
        return inside(this.#at(node.left), node.right.name);
      case "TSExternalModuleReference":
        return whole(node.expression);
      case "CallExpression":
        return nameOf(node.callee) === "require" ? whole(node.arguments[0]) : undefined;
      case "AwaitExpression":
        return is(node.argument, "ImportExpression") ? whole(node.argument.source) : undefined;
      default:
        return undefined;
    }
  }

  #givenTo({ parent }: Node): Imported | undefined {
    switch (parent.type) {
      case "VariableDeclarator":
        return parent.init ? this.#at(parent.init) : undefined;
      case "Property":
        return inside(this.#givenTo(parent.parent), keyOf(parent));
      case "ImportSpecifier":
        return inside(this.#givenTo(parent), nameOf(parent.imported));
      case "ImportDefaultSpecifier":
      case "ImportNamespaceSpecifier":
        return this.#givenTo(parent);
      case "ImportDeclaration":
        return whole(parent.source);
      case "TSImportEqualsDeclaration":
        return this.#at(parent.moduleReference);
      default:
        return undefined;
    }
  }
}
