/* Sets what is asked for, here or inside a function that is called, against the guards that are held. */
import type { Node } from "../../syntax/nodes.js";
import { ancestorsOf, bodyAround, contains, isBody } from "../../syntax/tree.js";
import { type Fate, fateOf } from "../../syntax/uses.js";
import type { Borrow } from "../calls/borrows.js";
import { namedBodyAround } from "../calls/callouts.js";
import { bothOf, type Condition, type Conditions } from "../calls/conditions.js";
import { expectsConflict } from "../calls/expected.js";
import type { Invocation } from "../calls/graph.js";
import type { Program } from "../calls/program.js";
import { mayExclude, type Request } from "../calls/summaries.js";
import { elementsName } from "../changes.js";
import type { Flow } from "./flow.js";
import type { Guard } from "./values.js";

/** Whether the function waits for a promise at `node`, with all its borrows still held. */
export function isAwaited(flow: Flow, node: Node, fate: Fate = fateOf(node)): boolean {
  if (fate !== "returned") return fate === "awaited";
  const fn = bodyAround(node);
  // Its own `using` guards end at the return, so only the borrow around a callback is still held.
  const holdsOwn = flow.state.held().some(({ home }) => home && contains(fn, home));
  return flow.awaitedCallbacks.has(fn) && !holdsOwn;
}

/** Whether the code at `node` may keep a callee from a borrow that depends on `conditions`. */
export function maySteer(
  { tests, graph }: Program,
  node: Node,
  conditions: readonly Condition[],
): boolean {
  if (conditions.length === 0) return false;
  const body = namedBodyAround(node);
  const callbacks = [...ancestorsOf(node)].filter(
    (outer) => isBody(outer) && outer !== body && contains(body, outer),
  );
  const here = callbacks.reduce<Conditions>(
    (all, fn) => bothOf(all, tests.before(fn.parent)),
    tests.before(node),
  );
  const names = conditions.flatMap(({ path }) => [
    ...path.names,
    ...path.names.slice(-1).map(elementsName),
  ]);
  return (
    !here || mayExclude(conditions, here) || names.some((name) => graph.isSetAround(name, body))
  );
}

function noteRequest(flow: Flow, node: Node, origin: Node, request: Request): void {
  const { graph, types } = flow.file;
  const { path, waits } = request;
  const live = flow.live();
  const isOnSameCell = ({ path: held, taken }: Guard): boolean =>
    held?.text === path.text &&
    !graph.mayChange(path, Math.min(held.readAt, path.readAt, taken.range[0]), node.range[1]) &&
    !expectsConflict(types.source, node, waits, taken);
  const held = live.filter(isOnSameCell);
  if (held.length > 0) flow.emit({ type: "borrow", node, origin, request, held });
  // The borrows of one `borrowAllAsync` are in no order.
  const others = waits
    ? live.filter((guard) => guard.path?.text !== path.text && guard.taken !== node)
    : [];
  if (others.length > 0) flow.emit({ type: "nested wait", node, origin, request, held: others });
}

export function noteBorrow(
  flow: Flow,
  { call, path, access: { exclusive, onConflict } }: Borrow,
): void {
  const waits = onConflict === "waits";
  if (path && onConflict !== "yields" && (!waits || isAwaited(flow, call)))
    noteRequest(flow, call, call, { path, exclusive, waits });
}

/** `invocation` runs now. What it does after an `await` counts only if it `isWaitedFor`. */
export function noteEffects(flow: Flow, invocation: Invocation, isWaitedFor: boolean): void {
  const held = flow.live();
  if (held.length === 0) return;
  for (const { origin, request, via, conditions, isImmediate } of flow.file.summaries.at(
    invocation,
  )) {
    if (!(isImmediate || isWaitedFor) || maySteer(flow.file, invocation.node, conditions)) continue;
    const node = invocation.isInline ? via : invocation.node;
    if (request) noteRequest(flow, node, origin, request);
    else
      flow.emit({
        type: "callout",
        node,
        origin,
        callout: "stored",
        held,
        computes: false,
        isAwaited: false,
      });
  }
}

/** `node` may run a function of the file. */
export function noteInvocation(flow: Flow, node: Node): void {
  const invocation = flow.file.graph.at(node);
  if (invocation) noteEffects(flow, invocation, isAwaited(flow, node, invocation.fate));
}
