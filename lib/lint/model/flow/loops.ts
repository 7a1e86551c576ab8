import type { Node } from "../../syntax/nodes.js";
import { contains, is } from "../../syntax/tree.js";
import type { Branches } from "./branches.js";
import type { Flow } from "./flow.js";
import { isVariable, State, type Subject } from "./state.js";

export interface Loop {
  node: Node;
  /** Whether to go round once more. */
  test(): Branches;
  body(): void;
  update?(): void;
}

export const labelOf = (jump: Node): string | undefined =>
  is(jump, "BreakStatement", "ContinueStatement") ? jump.label?.name : undefined;

/** Whether a `break` or a `continue` that has come as far as `loop` is meant for it. */
function isFor(loop: Node, jump: Node): boolean {
  const label = labelOf(jump);
  for (let outer = loop.parent; label && outer.type === "LabeledStatement"; outer = outer.parent) {
    if (outer.label.name === label) return true;
  }
  return !label;
}

/** One turn of a loop: the state in which the next would start, and those that leave the loop. */
function turn(
  flow: Flow,
  loop: Loop,
  start: State,
): [next: State | undefined, exits: (State | undefined)[]] {
  const count = flow.jumps.length;
  const landed = (type: string): State[] =>
    flow
      .land(count, (jump) => jump.type === type && isFor(loop.node, jump))
      .map(({ state }) => state);
  const test = (state: State | undefined): Branches => {
    flow.resume(state);
    return state ? loop.test() : [undefined, undefined];
  };
  const body = (state: State | undefined): State | undefined => {
    const end = State.join([flow.from(state, loop.body), ...landed("ContinueStatement")], {});
    return flow.from(end, () => loop.update?.());
  };
  const testsLast = loop.node.type === "DoWhileStatement";
  const [goOn, done] = test(testsLast ? body(start) : start);
  const next = testsLast ? goOn : body(goOn);
  return [next, [done, ...landed("BreakStatement")]];
}

/**
 * Follows a loop. If a turn changes what is known of anything outside it, that is forgotten, and
 * the loop is followed again: what remains then holds for every turn.
 */
export function repeat(flow: Flow, loop: Loop): void {
  const { events } = flow.file;
  const start = flow.state;
  const isOutside = (subject: Subject): boolean =>
    !isVariable(subject) || !contains(loop.node, subject.scope.block);

  flow.fork(() => {
    const [eventCount, jumpCount, logCount] = [events.length, flow.jumps.length, start.log.length];
    const [next, exits] = turn(flow, loop, new State(start));
    const changed = start.log
      .slice(logCount)
      .filter((subject) => next && isOutside(subject) && start.differs(subject, next));
    if (!next || changed.length === 0) return exits;

    // A guard that the first turn is sure to end cannot be used by the second.
    turn(flow, loop, new State(next));
    const endedInLoop = events
      .splice(eventCount)
      .filter(
        (event) =>
          event.type === "used after end" &&
          "is" in event.subject &&
          contains(loop.node, event.end.node),
      );
    events.push(...endedInLoop);
    flow.jumps.length = jumpCount;
    for (const subject of changed) start.forget(subject);
    return turn(flow, loop, start)[1];
  }, true);
}
