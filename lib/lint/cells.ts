import { CELL_KINDS, FACTORIES, OWN_NAMES } from "./api.js";
import { type Names, thisAt } from "./names.js";
import { calleeName, keyOf, type Node, unwrap } from "./syntax.js";
import { Cell } from "./values.js";

/** All that a file says of one path. */
interface Evidence {
  /** What is assigned to it. `undefined` is something that cannot be seen. */
  sources: (Node | undefined)[];
  type?: Node | undefined;
  hasOwnMethod?: boolean;
  isReassigned?: boolean;
}

type Kind = [kind: string, contents?: Node | undefined];

/** Which expressions of a file are cells. It hears of every node before it is asked. */
export class Cells {
  readonly #names: Names;
  readonly #evidence = new Map<string, Evidence>();
  readonly #byPath = new Map<string, Cell | undefined>();
  /** The path that each `new RefCell(…)` or the like is assigned to. */
  readonly #destinations = new Map<Node, string>();

  constructor(names: Names) {
    this.#names = names;
  }

  learnFrom(node: Node): void {
    const names = this.#names;
    switch (node.type) {
      case "Identifier":
        if (node.typeAnnotation) this.#learnType(node);
        break;
      case "VariableDeclarator":
        // An alias has the path of what it is given, and so says nothing new.
        if (node.init && names.pathOf(node.id) !== names.pathOf(node.init))
          this.#assign(names.pathOf(node.id), node.init);
        break;
      case "PropertyDefinition": {
        const path = `${thisAt(node)}.${keyOf(node)}`;
        this.#on(path).type = node.typeAnnotation?.typeAnnotation;
        if (node.value) this.#assign(path, node.value);
        break;
      }
      case "AssignmentExpression":
        this.#reassign(node.left, node.right, isInConstructor(node));
        break;
      case "UpdateExpression":
        this.#reassign(node.argument as Node, undefined, false);
        break;
      case "CallExpression": {
        const { object } = unwrap(node.callee);
        if (object && OWN_NAMES.has(calleeName(node)))
          this.#on(names.pathOf(object)).hasOwnMethod = true;
      }
    }
  }

  /** The cell that `node` is, given that `method` is called on it. */
  at(node: Node, method = ""): Cell | undefined {
    const path = this.#names.pathOf(node) ?? this.#destinations.get(node);
    if (path) return this.#atPath(path);
    const [kind, contents] = this.#kindOf(node) ?? (OWN_NAMES.has(method) ? ["Cell"] : []);
    return kind ? new Cell(kind, false, contents) : undefined;
  }

  /** Whether `path` and all that leads to it is assigned only where it is declared. */
  isStable(path: string): boolean {
    const keys = path.split(".");
    return keys.every(
      (_, last) => !this.#evidence.get(keys.slice(0, last + 1).join("."))?.isReassigned,
    );
  }

  #on(path: string | undefined): Evidence {
    const evidence = this.#evidence.get(path ?? "") ?? { sources: [] };
    if (path) this.#evidence.set(path, evidence);
    return evidence;
  }

  #learnType(id: Node): void {
    const type = id.typeAnnotation?.typeAnnotation;
    if (this.#names.variableAt(id)) this.#on(this.#names.pathOf(id)).type = type;
    if (id.parent.type === "TSParameterProperty") this.#on(`${thisAt(id)}.${id.name}`).type = type;
  }

  #assign(path: string | undefined, source: Node | undefined): void {
    if (!path) return;
    const value = source && unwrap(source);
    const evidence = this.#on(path);
    evidence.sources.push(value);
    evidence.isReassigned ||= evidence.sources.length > 1;
    if (value) this.#destinations.set(value, path);
    for (const property of value?.type === "ObjectExpression" ? value.properties : []) {
      if (keyOf(property)) this.#assign(`${path}.${keyOf(property)}`, property.value);
    }
  }

  #reassign(target: Node, source: Node | undefined, isDeclaration: boolean): void {
    const path = this.#names.pathOf(target);
    this.#assign(path, source);
    if (!isDeclaration) this.#on(path).isReassigned = true;
    // The targets in `[a, b] = [b, a]` and `({ a } = b)`.
    for (const part of target.elements ?? target.properties ?? []) {
      if (part) this.#reassign(part.value ?? part, undefined, false);
    }
  }

  #atPath(path: string): Cell | undefined {
    if (!this.#byPath.has(path)) {
      // Stored first, because `a = a.clone()` leads back here.
      this.#byPath.set(path, undefined);
      const [kind, contents] = this.#kindFrom(this.#on(path)) ?? [];
      if (kind) this.#byPath.set(path, new Cell(kind, this.isStable(path), contents));
    }
    return this.#byPath.get(path);
  }

  #kindFrom({ sources, type, hasOwnMethod }: Evidence): Kind | undefined {
    const kinds = sources.map((source) => source && this.#kindOf(source));
    const [first] = kinds;
    const declared = type?.typeName && this.#kindNamed(type.typeName, type);
    if (first && kinds.every((each) => each?.[0] === first[0]))
      return [first[0], declared?.[1] ?? first[1]];
    return declared ?? (hasOwnMethod ? ["Cell"] : undefined);
  }

  /** `use` is a type or a `new`, and so may have type arguments. */
  #kindNamed(name: Node, use: Node): Kind | undefined {
    const kind = this.#names.exportAt(name);
    if (!kind || !CELL_KINDS.has(kind)) return undefined;
    const holdsArgument = !kind.startsWith("Self") && kind !== "CellCache";
    return [kind, holdsArgument ? (use.typeArguments?.params[0] ?? use.arguments?.[0]) : undefined];
  }

  #kindOf(wrapped: Node): Kind | undefined {
    const node = unwrap(wrapped);
    if (node.type === "NewExpression") return this.#kindNamed(node.callee, node);
    const prefix = node.type === "AwaitExpression" ? "await " : "";
    const call = prefix ? unwrap(node.argument as Node) : node;
    if (call.type !== "CallExpression") return undefined;
    const made = FACTORIES.get(prefix + this.#names.exportAt(call.callee));
    if (made) return [made];
    const { object } = unwrap(call.callee);
    const method = prefix + calleeName(call);
    if (!object) return undefined;
    if (method === "build" || method === "await buildAsync")
      return this.#isDefinition(object) ? ["SelfCell"] : undefined;
    const original =
      ["clone", "map", "await cloneAsync", "await mapAsync"].includes(method) && this.at(object);
    return original ? [original.kind, original.contents] : undefined;
  }

  /** Whether `node` is `selfReferencing()`, or the end of a chain of calls on it. */
  #isDefinition(node: Node): boolean {
    const call = this.#names.resolve(node);
    if (call.type !== "CallExpression") return false;
    if (this.#names.exportAt(call.callee) === "selfReferencing") return true;
    const { object } = unwrap(call.callee);
    // Only backwards through the file, so that it ends.
    return object !== undefined && object.range[1] < node.range[1] && this.#isDefinition(object);
  }
}

const isInConstructor = ({ left, parent }: Node): boolean =>
  left.object?.type === "ThisExpression" && parent.parent.parent?.parent?.kind === "constructor";
