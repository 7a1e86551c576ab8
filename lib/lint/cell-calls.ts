import { ACCESSES, type Access, CHANGES_KEYS, ENDS_CELL } from "./api.js";
import { Flow } from "./flow.js";
import { callbackIn, handOnAll } from "./guard-calls.js";
import { forgetLater } from "./later.js";
import { checkUse } from "./members.js";
import { isReassigned } from "./names.js";
import { LIVE, OPTIONAL } from "./state.js";
import {
  calleeName,
  functionAround,
  keyOf,
  literalOf,
  type Node,
  unwrap,
  userOf,
} from "./syntax.js";
import { borrowed, Cell, type Guard, listOf, partsOf, type Value, valueIn } from "./values.js";

/** Whether the function waits for the promise of `call`, with all its borrows still held. */
function isAwaited(flow: Flow, call: Node): boolean {
  const user = userOf(call);
  if (user.type === "AwaitExpression") return true;
  const fn = functionAround(call);
  // Its own `using` guards end at the return, so only the borrow around a callback is still held.
  const holdsOwn = flow.state.held().some(({ home }) => home && home.range[0] >= fn.range[0]);
  return (
    (user === fn || user.type === "ReturnStatement") && flow.awaitedCallbacks.has(fn) && !holdsOwn
  );
}

function noteBorrow(flow: Flow, node: Node, cell: Cell, { exclusive, onConflict }: Access): void {
  const waits = onConflict === "waits";
  if (!cell.isStable || onConflict === "yields" || (waits && !isAwaited(flow, node))) return;
  const held = flow.state
    .held()
    .filter((guard) => guard.cell === cell && flow.state.factOf(guard) === LIVE);
  if (held.length > 0) flow.emit({ type: "borrow", node, exclusive, waits, held });
}

/** Whether `call` gives a guard at once. A promise of one is followed only if it is awaited in place. */
function givesGuard(flow: Flow, call: Node, { onConflict }: Access): boolean {
  const user = userOf(call);
  if (onConflict !== "waits" || user.type === "AwaitExpression") return true;
  const isLost = user.type === "ExpressionStatement" || user.parent.kind?.endsWith("using");
  if (isLost) flow.emit({ type: "not awaited", node: call });
  return false;
}

/** The cell that a cache has under `key`. */
function entryOf(flow: Flow, cache: Cell, key: Node): Cell {
  const variable = flow.file.names.variableAt(key);
  const isConstant = variable !== undefined && !isReassigned(variable);
  const literal = literalOf(key);
  if (!isConstant && literal === undefined) return new Cell("CellCache");
  const name = isConstant
    ? `${key.name}@${variable.identifiers[0]?.range[0]}`
    : `${typeof literal} ${literal}`;
  const entry = cache.entries.get(name) ?? new Cell("CellCache", cache.isStable);
  cache.entries.set(name, entry);
  return entry;
}

/** Follows a callback under its borrow: in this flow if it is sure to run now, and else on its own. */
function runScope(
  outer: Flow,
  call: Node,
  fn: Node,
  cell: Cell,
  { exclusive, onConflict }: Access,
): Value | undefined {
  const waits = onConflict === "waits";
  const runsNow = waits ? isAwaited(outer, call) : onConflict === "throws" && !fn.async;
  const flow = runsNow ? outer : new Flow(outer.file, call);
  const guard = flow.take({ node: call, taken: call, cell, exclusive, place: [] });
  guard.scope = call;
  if (waits) flow.awaitedCallbacks.add(fn);
  const result = flow.file.enter(flow, fn, [valueIn(guard)]);
  // What it returns is awaited, and may be a promise of whatever it started.
  if (waits && returnsSomething(flow, fn)) forgetLater(flow);
  if (flow.isReachable) flow.release(guard, { node: call });
  return runsNow ? result : undefined;
}

function returnsSomething({ file }: Flow, { body }: Node): boolean {
  return body.type !== "BlockStatement" || /\breturn\b/.test(file.source.text.slice(...body.range));
}

/** The variable `node` now names the value of `cell`, which `call` has taken over. */
export function noteMove(flow: Flow, call: Node, cell: Cell): void {
  const [argument] = call.arguments;
  const variable = argument && flow.file.names.variableAt(unwrap(argument));
  // An AtomicCell keeps a copy.
  if (
    variable &&
    !flow.state.valueOf(variable) &&
    ["RefCell", "MuCell", "AsyncCell"].includes(cell.kind)
  ) {
    flow.state.set(variable, borrowed(cell, [], call));
  }
}

function borrow(flow: Flow, call: Node, whole: Cell, access: Access): Value | undefined {
  const { form, exclusive, onConflict } = access;
  const [first, second] = call.arguments;
  // A cell whose class is not known is a cache if it is given a key.
  const hasKey =
    form === "guard"
      ? onConflict !== "waits" || first?.type !== "ObjectExpression"
      : callbackIn(second);
  const isCache = first && (whole.kind === "CellCache" || (whole.kind === "Cell" && hasKey));
  const cell = isCache ? entryOf(flow, whole, first) : whole;
  noteBorrow(flow, call, cell, access);
  if (access.replaces) cell.noteChange(0);

  if (form === "scope") {
    const fn = callbackIn(isCache ? second : first);
    if (fn) return runScope(flow, call, fn, cell, access);
    if (exclusive) cell.noteChange(1);
  }
  if (form !== "guard" || !givesGuard(flow, call, access)) return undefined;
  const mayBeAbsent =
    onConflict === "yields" || (isCache && onConflict === "throws") || isOptional(call);
  return flow.take(
    { node: call, taken: call, cell, exclusive, place: [] },
    mayBeAbsent ? OPTIONAL : LIVE,
  );
}

/** Whether a `?.` on the way to `node` may skip it. */
function isOptional(node: Node): boolean {
  const inner = node.callee ?? node.object;
  return node.optional || (inner !== undefined && isOptional(unwrap(inner)));
}

/** A call of a method of a cell, a cache or an owning type. */
export function callCell(flow: Flow, call: Node, cell: Cell): Value | undefined {
  const method = calleeName(call);
  handOnAll(flow, call.arguments);
  if (!checkUse(flow, cell, method || undefined, unwrap(call.callee))) return undefined;
  if (CHANGES_KEYS.has(method)) {
    for (const entry of cell.entries.values()) entry.noteChange(0);
    cell.entries.clear();
  }
  const access = ACCESSES.get(method);
  const result = access && borrow(flow, call, cell, access);
  if (method === "replace") noteMove(flow, call, cell);
  if (ENDS_CELL.has(method) && cell.isStable)
    flow.state.set(cell, { is: "ended", end: { node: call, method } });
  return result;
}

/** `borrowAll(wanted)` or `borrowAllAsync(wanted)`. */
export function borrowAll(flow: Flow, call: Node, waits: boolean): Value | undefined {
  handOnAll(flow, call.arguments);
  const onConflict = waits ? "waits" : "throws";
  if (!givesGuard(flow, call, { form: "guard", exclusive: false, onConflict })) return undefined;
  const take = (node: Node | null, exclusive: boolean): Guard => {
    const cell = (node && flow.file.cells.at(node)) ?? new Cell("Cell");
    noteBorrow(flow, call, cell, { form: "guard", exclusive, onConflict });
    return flow.take({ node: call, taken: call, cell, exclusive, place: [] });
  };
  const lists = call.arguments[0]?.properties;
  const isSpelledOut = lists?.every(({ value }) =>
    value?.elements?.every((cell) => cell?.type !== "SpreadElement"),
  );
  if (!lists || !isSpelledOut) return partsOf([["", take(null, false)]]);
  return partsOf(
    lists.map((list) => [
      String(keyOf(list)),
      listOf(list.value.elements.map((cell) => take(cell, keyOf(list) === "write"))),
    ]),
  );
}
