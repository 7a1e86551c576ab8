/* Finds two waits that can each hold the cell that the other is for. */
import type { Node } from "../syntax/nodes.js";
import { addTo } from "../syntax/outline.js";
import { is, isFunction, nameOf, parametersOf, rootOf, userOf } from "../syntax/tree.js";
import { useOf } from "../syntax/uses.js";
import { CANNOT_WAIT } from "./api.js";
import { namedBodyAround } from "./calls/callouts.js";
import { Path } from "./calls/path.js";
import type { Program } from "./calls/program.js";
import type { Event, EventOf } from "./flow/events.js";
import type { Guard } from "./flow/values.js";

/** At `node`, the cell `first` is held by `guard`, and the cell `second` is waited for. */
interface Order {
  node: Node;
  guard: Guard;
  first: Path;
  second: Path;
  wait: EventOf<"nested wait">;
}

/** How many earlier waits for the same two cells are compared with each. */
const MOST_COMPARED = 8;
/** Names of parameters that say which of the two is always taken first. */
const RANKED = /parent|child|outer|inner|first|second|low|high|owner/i;

/** A path without what differs from call to call: `.accounts[]` for `bank.accounts[id]`, if `bank` is a parameter. */
function kindOf({ parts }: Path): string {
  const [root, ...rest] = parts;
  const isParameter = typeof root === "object" && isFunction(root.parent) && rest.length > 0;
  return new Path(isParameter ? rest : parts).text.replace(/\[.*\]/, "[]");
}

/** Two cells of one kind are told apart by their whole paths. */
function keyOf(first: Path, second: Path): string {
  const areAlike = kindOf(first) === kindOf(second);
  return [first, second].map((path) => (areAlike ? path.text : kindOf(path))).join(" > ");
}

/** Whether the two can be under way at once, and each keep the other out. */
function canDeadlock(one: Order, other: Order): boolean {
  const keepsOut = (holder: Order, waiter: Order): boolean =>
    holder.guard.exclusive || waiter.wait.request.exclusive;
  const outerLocks = ({ wait, guard }: Order): Guard[] =>
    wait.held.filter((each) => each !== guard && each.path);
  const sharesOuterLock = outerLocks(one).some(({ path, exclusive }) =>
    outerLocks(other).some(
      (outer) =>
        kindOf(outer.path as Path) === kindOf(path as Path) && (exclusive || outer.exclusive),
    ),
  );
  return keepsOut(one, other) && keepsOut(other, one) && !sharesOuterLock;
}

/** Whether `order` is the opposite of itself once two arguments change places, as in `transfer(from, to)`. */
function dependsOnArguments({ types, graph }: Program, order: Order): boolean {
  const fn = namedBodyAround(order.node);
  const { first, second } = order;
  const parameters = isFunction(fn) ? parametersOf(fn) : [];
  const at = first.parts.findIndex((part, index) => part !== second.parts[index]);
  const pair = parameters.filter((each) => each === first.parts[at] || each === second.parts[at]);
  const swapped = [
    ...first.parts.slice(0, at),
    ...second.parts.slice(at, at + 1),
    ...first.parts.slice(at + 1),
  ];
  if (pair.length < 2 || new Path(swapped).text !== second.text || !canDeadlock(order, order))
    return false;

  const isRanked = (id: Node): boolean =>
    RANKED.test(nameOf(id) ?? "") ||
    types.variables.usesOf(id).some((use) => {
      const { last } = useOf(use);
      const user = userOf(last);
      return is(user, "BinaryExpression") && /^[<>]/.test(user.operator);
    });
  // Two objects may be of different kinds, so only keys of one lock and values of one type are alike.
  const [one, other] = pair.map((each) => types.ofBinding(each));
  const areAlike =
    at > 0 ||
    (one !== undefined && one.is === other?.is && (one.is !== "instance" || one === other));
  const sortsFirst = graph
    .callersOf(fn)
    .some(({ args }) =>
      args?.some(
        (argument) =>
          isRanked(rootOf(argument)) ||
          is(types.variables.declarationOf(argument)?.parent, "ArrayPattern"),
      ),
    );
  return areAlike && !pair.some(isRanked) && !sortsFirst;
}

function ordersIn(wait: EventOf<"nested wait">): Order[] {
  const { node, request, held } = wait;
  return held.flatMap((guard) => {
    if (!guard.path || CANNOT_WAIT.has(guard.cell.kind)) return [];
    return [{ node, guard, first: guard.path, second: request.path, wait }];
  });
}

export function oppositeOrders(program: Program, events: readonly Event[]): Event[] {
  const orders = events.flatMap((event) => (event.type === "nested wait" ? ordersIn(event) : []));
  const earlier = new Map<string, Order[]>();
  return orders
    .sort((one, other) => one.node.range[0] - other.node.range[0])
    .flatMap((order): Event[] => {
      const { node, guard, first, second } = order;
      const opposites = earlier.get(keyOf(second, first))?.slice(0, MOST_COMPARED) ?? [];
      addTo(earlier, keyOf(first, second), order);
      // Two branches of one function may pick the order, by comparing the cells' keys.
      const isElsewhere = (other: Order): boolean =>
        namedBodyAround(other.node) !== namedBodyAround(node);
      const other = opposites.find((each) => isElsewhere(each) && canDeadlock(order, each));
      if (other) return [{ type: "opposite orders", node, guard, other: other.node }];
      return dependsOnArguments(program, order)
        ? [{ type: "opposite orders", node, guard, other: node }]
        : [];
    });
}
