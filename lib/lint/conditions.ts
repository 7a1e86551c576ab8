import type { Flow } from "./flow.js";
import { ABSENT, LIVE, State } from "./state.js";
import { literalOf, type Node, unwrap } from "./syntax.js";

export type Branches = [whenTrue: State | undefined, whenFalse: State | undefined];

/** Two ways on, chosen by something that the model cannot see. */
export const either = ({ state }: Flow): Branches => [new State(state), new State(state)];

const swap = ([whenTrue, whenFalse]: Branches): Branches => [whenFalse, whenTrue];

const isUndefined = (node: Node): boolean => node.name === "undefined" || node.operator === "void";

/** `x` of `x === undefined`, `null != x` and the like. */
function comparedWithNothing({ operator, left, right }: Node): Node | undefined {
  if (!/^[=!]==?$/.test(operator)) return undefined;
  const isNothing = (node: Node): boolean =>
    isUndefined(node) || (operator.length === 2 && literalOf(node) === null);
  if (isNothing(right)) return left;
  return isNothing(left) ? right : undefined;
}

function whetherPresent(flow: Flow, node: Node): Branches {
  const value = flow.evaluate(node);
  flow.discard(value);
  const [present, absent] = either(flow);
  if (value?.is !== "guard") return [present, absent];
  const { is } = flow.state.factOf(value);
  if (is === "optional") present?.set(value, LIVE);
  if (is !== "unknown") absent?.set(value, ABSENT);
  return [is === "absent" ? undefined : present, is === "live" ? undefined : absent];
}

function both(flow: Flow, [goOn, settled]: Branches, next: () => Branches): Branches {
  if (!goOn) return [undefined, settled];
  flow.resume(goOn);
  const [whenTrue, whenFalse] = next();
  return [whenTrue, State.join([settled, whenFalse], {})];
}

/** Evaluates a condition. Each branch knows whether a guard that was tested is there. */
export function branchOn(flow: Flow, wrapped: Node): Branches {
  const node = unwrap(wrapped);
  const { type, operator, left, right } = node;
  if (type === "Literal")
    return literalOf(node) ? [flow.state, undefined] : [undefined, flow.state];
  if (operator === "!") return swap(branchOn(flow, node.argument as Node));
  if (operator === "&&") return both(flow, branchOn(flow, left), () => branchOn(flow, right));
  if (operator === "||")
    return swap(both(flow, swap(branchOn(flow, left)), () => swap(branchOn(flow, right))));
  const compared = comparedWithNothing(node);
  const branches = whetherPresent(flow, compared ?? node);
  return compared && operator.startsWith("=") ? swap(branches) : branches;
}

/** Runs one of two steps, as a condition decides. */
export function choose(
  flow: Flow,
  test: () => Branches,
  ifTrue: () => unknown,
  ifFalse: () => unknown = () => {},
): void {
  flow.fork(() => {
    const [whenTrue, whenFalse] = test();
    return [flow.from(whenTrue, ifTrue), flow.from(whenFalse, ifFalse)];
  });
}
