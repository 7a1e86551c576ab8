/* Recognises an object that leaves its borrow and still cannot change under whoever has it. */
import type { Body, Node } from "../../syntax/nodes.js";
import {
  accessOn,
  bodyAround,
  fullNameOf,
  is,
  isFunction,
  keyOf,
  userOf,
} from "../../syntax/tree.js";
import { Memo } from "../memo.js";
import type { Inference } from "../types/inference.js";
import type { CallGraph } from "./graph.js";
import type { Path } from "./path.js";

const COPIES_ARGUMENT =
  /^(Array\.from|Object\.(keys|values|entries|fromEntries)|JSON\.stringify|structuredClone|Map|Set)$/;
/** Members of a collection that give a copy of it, or a fact about it. */
const COPIES_RECEIVER =
  /^(slice|concat|map|flat|flatMap|filter|to[A-Z]\w+|join|length|size|has|includes|indexOf)$/;

function isCopiedAtOnce(node: Node): boolean {
  const user = userOf(node);
  if (user.type === "AwaitExpression") return isCopiedAtOnce(user);
  if (is(user, "CallExpression", "NewExpression")) return COPIES_ARGUMENT.test(fullNameOf(user));
  const access = accessOn(node);
  return access ? COPIES_RECEIVER.test(String(keyOf(access))) : user.type === "SpreadElement";
}

/** Whether only this file can call `fn`: it is a private member, or a function that is not exported. */
function isPrivate(fn: Body): boolean {
  const { parent } = fn;
  if (is(parent, "MethodDefinition", "PropertyDefinition"))
    return parent.key.type === "PrivateIdentifier" || parent.accessibility === "private";
  const declaration = is(parent, "VariableDeclarator") ? parent.parent : fn;
  return (
    is(declaration, "VariableDeclaration", "FunctionDeclaration") &&
    !declaration.parent.type.startsWith("Export")
  );
}

export class Unshared {
  readonly #types: Inference;
  readonly #graph: CallGraph;
  readonly #locals = new Memo((id: Node) => this.#staysInFunction(id));
  readonly #results = new Memo((fn: Body) => {
    const callers = this.#graph.callersOf(fn);
    return isPrivate(fn) && callers.length > 0 && callers.every(({ node }) => isCopiedAtOnce(node));
  });

  constructor(types: Inference, graph: CallGraph) {
    this.#types = types;
    this.#graph = graph;
  }

  /** Whether `path` is a cell that a function makes, and that nothing can reach once that has returned. */
  diesWithFunction(path: Path | undefined): boolean {
    const [id, ...keys] = path?.parts ?? [];
    const isVariable = typeof id === "object" && keys.length === 0;
    return isVariable && isFunction(bodyAround(id)) && this.#locals.get(id) === true;
  }

  /** Whether `fn` is private, and each of its callers copies its result at once. */
  isResultCopied(fn: Body): boolean {
    return this.#results.get(fn) === true;
  }

  /** Whether `id` is given a new object, whose members are used only while its function runs. */
  #staysInFunction(id: Node): boolean {
    const { variables } = this.#types;
    const runsInPlace = (node: Node): boolean => {
      const body = bodyAround(node);
      if (body === bodyAround(id)) return true;
      return this.#graph.callersOf(body).some(({ isInline }) => isInline) && runsInPlace(body);
    };
    return (
      is(variables.resolve(id), "NewExpression") &&
      variables.usesOf(id).every((use) => accessOn(use) && runsInPlace(use))
    );
  }
}
