import type { Class, Node } from "../syntax/nodes.js";
import { addTo, type Outline } from "../syntax/outline.js";
import { is, keyOf, nameOf, targetOf, thisOwnerOf } from "../syntax/tree.js";
import type { Variables } from "../syntax/variables.js";
import { Memo } from "./memo.js";

const MOST_BASES = 16;

export const isStatic = (member: Node): boolean =>
  member.type === "StaticBlock" || ("static" in member && member.static);

/** The members of a class by name, with those that its constructor's parameters declare. */
function membersOf({ body }: Class): Map<string | undefined, Node[]> {
  const members = new Map<string | undefined, Node[]>();
  for (const member of body.body) {
    const method = member.type === "MethodDefinition" ? member.value : undefined;
    // An overload has no body.
    if (method && !method.body) continue;
    addTo(members, keyOf(member), member);
    for (const parameter of method?.params ?? [])
      if (parameter.type === "TSParameterProperty")
        addTo(members, nameOf(targetOf(parameter)), parameter);
  }
  return members;
}

/** The classes of a file, and which extends which. */
export class Classes {
  readonly #variables: Variables;
  readonly #members = new Memo(membersOf);
  readonly #bases = new Memo((node: Class): Class[] | undefined => {
    const base = node.superClass && this.#variables.resolve(node.superClass);
    return is(base, "ClassDeclaration", "ClassExpression")
      ? this.lineOf(base).slice(0, MOST_BASES)
      : undefined;
  });
  readonly #subclasses = new Map<Class, Class[]>();

  constructor(outline: Outline, variables: Variables) {
    this.#variables = variables;
    for (const node of outline.classes)
      for (const base of this.lineOf(node).slice(1)) addTo(this.#subclasses, base, node);
  }

  /** The class whose instance, or which itself, is `this` at `node`. */
  around(node: Node): Class | undefined {
    const { parent } = thisOwnerOf(node);
    return is(parent, "ClassBody") ? (parent.parent as Class) : undefined;
  }

  /** The class and then its bases, as far as the file declares them. */
  lineOf(node: Class): Class[] {
    return [node, ...(this.#bases.get(node) ?? [])];
  }

  /** The member that reading `key` finds, or with `isSetter` the one that assigning it finds. */
  memberOf(node: Class, key: string, onClass: boolean, isSetter = false): Node | undefined {
    return this.lineOf(node)
      .flatMap((each) => this.#members.get(each)?.get(key) ?? [])
      .find(
        (member) =>
          isStatic(member) === onClass &&
          (is(member, "MethodDefinition") && member.kind === "set") === isSetter,
      );
  }

  /** Whether a subclass has a `key` of its own. A private name is never overridden. */
  isOverridden(node: Class, key: string): boolean {
    const subclasses = key.startsWith("#") ? [] : (this.#subclasses.get(node) ?? []);
    return subclasses.some((each) => this.#members.get(each)?.has(key));
  }
}
