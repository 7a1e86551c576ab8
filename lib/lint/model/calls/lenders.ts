import type { Call, Fn, Node } from "../../syntax/nodes.js";
import {
  accessOn,
  bodyAround,
  calleeName,
  is,
  keyOf,
  receiverOf,
  unwrap,
  userOf,
} from "../../syntax/tree.js";
import { isOnlyTested } from "../../syntax/uses.js";
import { Memo } from "../memo.js";
import type { Borrow } from "./borrows.js";
import type { Sources } from "./sources.js";

/** The guard that a function returns. */
export interface Loan extends Borrow {
  /** Whether the caller gets a promise of it. */
  isPromised: boolean;
  /** Whether it points at a part of the value. */
  isProjected: boolean;
  /** Whether the caller gets an array of such guards, from `map`. */
  isList?: boolean;
}

/** The functions that take a borrow and return its guard, which is then the caller's to release. */
export class Lenders {
  readonly #sources: Sources;
  readonly #loans = new Memo((fn: Fn) => this.#ofFunction(fn));

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** The guard that `call` gives, if it calls such a function. */
  at(call: Call): Loan | undefined {
    const { graph, paths, borrows } = this.#sources;
    const invocation = graph.at(call);
    const loan = invocation && this.#loans.get(invocation.fn);
    if (!loan) return undefined;
    if (!invocation.args) {
      const isList = calleeName(call) === "map" && !loan.isPromised;
      return isList ? { ...loan, call, path: undefined, isList } : undefined;
    }
    const path = loan.path && paths.translate(loan.path, invocation, call.arguments);
    return { ...loan, call, path, cell: borrows.cells.atPath(path, loan.cell.type) };
  }

  #ofFunction(fn: Fn): Loan | undefined {
    const results = fn.generator ? [] : this.#sources.types.outline.resultsOf(fn);
    const [first, ...others] = results.map((result) => this.#ofExpression(result));
    if (
      !first ||
      others.some((other) => other?.cell !== first.cell || other.access !== first.access)
    )
      return undefined;
    const endsInReturn =
      !is(fn.body, "BlockStatement") || is(fn.body.body.at(-1), "ReturnStatement");
    return {
      ...first,
      isPromised: first.isPromised || fn.async,
      mayBeAbsent: first.mayBeAbsent || !endsInReturn,
    };
  }

  #ofExpression(wrapped: Node, isConsumed = false): Loan | undefined {
    const node = unwrap(wrapped);
    if (node.type === "Identifier") return this.#ofVariable(node, isConsumed);
    if (node.type === "AwaitExpression") {
      const loan = this.#ofExpression(node.argument);
      return loan && { ...loan, isPromised: false };
    }
    if (node.type !== "CallExpression") return undefined;
    const borrow = this.#sources.borrows.at(node);
    if (borrow?.access.form === "guard")
      return { ...borrow, isPromised: borrow.access.onConflict === "waits", isProjected: false };
    const [method, receiver] = [calleeName(node), receiverOf(node)];
    const loan =
      receiver && (method === "move" || method === "map") && this.#ofExpression(receiver, true);
    return loan ? { ...loan, isProjected: loan.isProjected || method === "map" } : this.at(node);
  }

  /** A variable's guard is the caller's only if the function gives it to no one else. */
  #ofVariable(node: Node, isConsumed: boolean): Loan | undefined {
    const { variables } = this.#sources.types;
    const value = variables.resolve(node);
    if (value === node || bodyAround(value) !== bodyAround(node) || value.range[1] > node.range[0])
      return undefined;
    const declaration = userOf(value).parent;
    const isReleased =
      is(declaration, "VariableDeclaration") && declaration.kind === "using" && !isConsumed;
    const staysHere = (use: Node): boolean =>
      bodyAround(use) === bodyAround(node) &&
      (/^(value|dispose|move|map)$/.test(keyOf(accessOn(use) ?? use) ?? "") ||
        isOnlyTested(use) ||
        is(userOf(use), "ReturnStatement"));
    return !isReleased && variables.usesOf(node).every(staysHere)
      ? this.#ofExpression(value)
      : undefined;
  }
}
