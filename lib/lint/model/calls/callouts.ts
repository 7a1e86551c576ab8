/* Recognises a call of code that the file cannot see, and that may call back into it. */
import type { Body, Call, Fn, Member, Node } from "../../syntax/nodes.js";
import {
  bodyAround,
  calleeName,
  is,
  isFunction,
  keyOf,
  nameOf,
  rootOf,
  unwrap,
  userOf,
} from "../../syntax/tree.js";
import { isReassigned } from "../../syntax/variables.js";
import { GIVES_ELEMENT } from "../built-ins.js";
import { keyName } from "../changes.js";
import type { Inference } from "../types/inference.js";
import { functionAt } from "./callees.js";

/** A function that was "stored" earlier, an "event", or the parameter that was passed to this very call. */
export type Callout = "stored" | "event" | { parameter: Node; fn: Fn };

const EMITS = /^(emit|dispatchEvent)$/;
/** What settles a promise, logs or works out the next state is not there to call back. */
const HARMLESS =
  /^#?(resolve|reject|(log|logger|warn|debug|print|trace|reducer?|updater|mutator)$)/;
const CALLBACK_NAME =
  /^(on[A-Z]|(cb|fn|run|execute)$)|([cC]allback|[hH]andler|[lL]istener|[hH]ook)$/;
const LISTENER_NAME = /^(listener|observer|subscriber|watcher|handler|plugin|hook)$/;

/** The function that `node` is part of, looking out through the callbacks that are written in place. */
export function namedBodyAround(node: Node): Body {
  const body = bodyAround(node);
  return isFunction(body) && is(userOf(body), "CallExpression", "NewExpression")
    ? namedBodyAround(body)
    : body;
}

function ofVariable(types: Inference, node: Node): Callout | undefined {
  const variable = types.variables.at(node);
  const id = variable?.identifiers[0];
  if (!id || types.imports.moduleOf(node)) return undefined;
  const owner = bodyAround(id);
  const isParameter = isFunction(owner) && id.range[1] <= (owner.body as Node).range[0];
  if (isParameter) {
    const user = userOf(owner);
    if (user.type === "NewExpression" && calleeName(user) === "Promise") return undefined;
    return owner === namedBodyAround(node) ? { parameter: id, fn: owner } : "stored";
  }
  if (isReassigned(variable)) return "stored";
  const value = types.variables.initialValueOf(node);
  if (owner.type === "Program" && variable.scope.block === owner) return undefined;
  const root = is(value, "MemberExpression") ? rootOf(value) : undefined;
  const isOwnMember = root && (types.variables.at(root) || is(root, "ThisExpression"));
  return !value || isOwnMember || isTakenOut(value) ? "stored" : undefined;
}

/** Whether `node` takes something out of a collection or a cell. */
const isTakenOut = (node: Node): boolean =>
  node.type === "CallExpression" &&
  (GIVES_ELEMENT.test(calleeName(node)) || /^(shift|pop|peek|with)$/.test(calleeName(node)));

function ofMember(types: Inference, node: Member): Callout | undefined {
  const key = keyOf(node);
  if (key === "call" || key === "apply") return calloutTo(types, node.object);
  if (EMITS.test(key ?? "")) return "event";
  const host = types.of(node.object);
  const root = rootOf(node);
  const isLibrary =
    root.type === "Identifier" && (!types.variables.at(root) || types.imports.moduleOf(root));
  if (isLibrary || host?.is === "foreign") return undefined;
  if (key === undefined) return host?.is === "instance" ? undefined : "stored";
  if (host?.is === "instance") {
    const member = types.classes.memberOf(host.node, key, false);
    const isField = member
      ? !/MethodDefinition$/.test(member.type)
      : types.changes.assignmentsTo(keyName(key)).length > 0;
    return isField ? "stored" : undefined;
  }
  const mayHoldCode = !host || host.is === "record";
  return mayHoldCode && (CALLBACK_NAME.test(key) || LISTENER_NAME.test(nameOf(node.object) ?? ""))
    ? "stored"
    : undefined;
}

/** What it is to call the expression `wrapped`. */
export function calloutTo(types: Inference, wrapped: Node): Callout | undefined {
  const node = unwrap(wrapped);
  if (functionAt(types, node) || HARMLESS.test(keyOf(node) ?? nameOf(node) ?? "")) return undefined;
  if (node.type === "MemberExpression") return ofMember(types, node);
  if (node.type === "Identifier") return ofVariable(types, node);
  return isTakenOut(node) ? "stored" : undefined;
}

export const calloutAt = (types: Inference, call: Call): Callout | undefined =>
  calloutTo(types, call.callee);
