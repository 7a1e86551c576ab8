/* The little that a cell's type argument or first value says about the parts of its value. */
import { ACCESSES } from "./api.js";
import type { Names } from "./names.js";
import { accessOn, calleeName, keyOf, literalOf, type Node, unwrap, userOf } from "./syntax.js";
import type { Borrowed, Place } from "./values.js";

/** A "free" value needs no borrow: a primitive, or an object of this package, which has its own. */
type Shape = "free" | "array" | "bytes" | "collection" | "object" | "instance";

const PRIMITIVE = /^(TemplateLiteral|TS(String|Number|Boolean|BigInt|Symbol)Keyword)$/;

function shapeOfClass(names: Names, name: Node): Shape | undefined {
  if (names.exportAt(name)) return "free";
  if (name.name === "Array") return "array";
  if (/^(Big)?(Int|Uint|Float)\d+(Clamped)?Array$/.test(name.name)) return "bytes";
  return /^(Weak)?(Map|Set)$/.test(name.name) ? "collection" : undefined;
}

function shapeAt(names: Names, whole: Node | null | undefined, place: Place): Shape | undefined {
  if (!whole) return undefined;
  const node = names.resolve(whole);
  const [key, ...rest] = place;
  const isWhole = place.length === 0;
  if (PRIMITIVE.test(node.type) || literalOf(node) != null) return "free";
  switch (node.type) {
    case "ArrayExpression":
    case "TSArrayType":
      return isWhole
        ? "array"
        : shapeAt(names, node.elementType ?? node.elements[Number(key ?? 0)], rest);
    case "ObjectExpression":
    case "TSTypeLiteral": {
      const member = (node.properties ?? node.members).find((each) => keyOf(each) === key);
      return isWhole
        ? "object"
        : shapeAt(names, member?.value ?? member?.typeAnnotation?.typeAnnotation, rest);
    }
    case "NewExpression":
    case "TSTypeReference": {
      const shape = shapeOfClass(names, node.callee ?? node.typeName);
      if (isWhole) return shape ?? (node.callee && "instance");
      return shape === "free" ? shape : undefined;
    }
    default:
      return undefined;
  }
}

export const shapeOf = (names: Names, { cell, place }: Borrowed): Shape | undefined =>
  shapeAt(names, cell.contents, place);

/** Members that a primitive, a function, a promise or a nested cell could have. */
const mayBeFree = (key: string | undefined): boolean =>
  key === undefined ||
  /^\d|^(description|dispose|isSet|label|state|value|getOrInit(Async)?)$/.test(key) ||
  (ACCESSES.has(key) && key !== "get" && key !== "map") ||
  [String, Number, Function, Promise].some(({ prototype }) => key in prototype);

/** Whether the use of `id`, whose value is `value`, is sure to look inside an object. */
export function looksInside(names: Names, id: Node, value: Borrowed): boolean {
  const shape = shapeOf(names, value);
  if (shape === "free") return false;
  const isObject = shape !== undefined && shape !== "instance";
  const access = accessOn(id);
  if (access) return isObject || !mayBeFree(keyOf(access));
  const user = userOf(id);
  const isTakenApart =
    user.type === "SpreadElement" ||
    user.type === "ForOfStatement" ||
    (user.type === "VariableDeclarator" && user.id.type !== "Identifier");
  return isTakenApart && (isObject || value.place.length === 0);
}

const ARRAY_WRITERS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin)$/;
const COLLECTION_WRITERS = /^(set|add|delete|clear)$/;
const DATE_WRITERS = /^set(UTC)?(FullYear|Month|Date|Hours|Minutes|Seconds|Milliseconds)$/;

/** Whether `call`, of a method of `value`, is sure to change it. */
export function isWrite(names: Names, call: Node, value: Borrowed): boolean {
  const method = calleeName(call);
  const shape = shapeOf(names, value);
  if (DATE_WRITERS.test(method)) return true;
  if (ARRAY_WRITERS.test(method))
    return shape === undefined || shape === "array" || shape === "bytes";
  if (!COLLECTION_WRITERS.test(method)) return false;
  if (shape) return shape === "collection" || shape === "bytes";
  // Immutable values have these names too, but their result is used. So have nested cells.
  return value.place.length === 0 && userOf(call).type === "ExpressionStatement";
}

/** `Object.assign(target, …)` and the like. */
export function writesFirstArgument(call: Node): boolean {
  const host = unwrap(call.callee).object?.name;
  return /^(Object\.(assign|defineProperty|defineProperties)|Reflect\.(set|deleteProperty))$/.test(
    `${host}.${calleeName(call)}`,
  );
}
