/*
 * The one model behind all the rules. It is made in four steps, and each uses only those before it.
 *
 * 1. `types` works out what the expressions of a file are, from annotations, JSDoc and first values.
 * 2. `calls` finds the borrows and the calls, and sums up what each function borrows.
 * 3. `flow` walks each function along its paths, keeping what is known of each guard and borrowed
 *    value, and lists what happens as events. At a call it uses the callee's summary.
 * 4. `wrappers.ts` and `orders.ts` compare the events of different functions, and `circular.ts` the declared types.
 *
 * The walk is of the syntax itself, and not of the linter's code paths: those know nothing of `using`,
 * and do not lead into a callback that runs under a borrow.
 *
 * Whatever the model cannot follow becomes unknown, and nothing is ever said of what is unknown.
 */

import type { Node, SourceCode } from "../syntax/nodes.js";
import { CLASS_NAMES, OWN_NAMES, PACKAGE } from "./api.js";
import { type Program, readProgram } from "./calls/program.js";
import { circularLinks } from "./circular.js";
import type { Event } from "./flow/events.js";
import { evaluate } from "./flow/expressions.js";
import { type File, Flow } from "./flow/flow.js";
import { enter } from "./flow/statements.js";
import { oppositeOrders } from "./orders.js";
import { borrowsInCallbacks } from "./wrappers.js";

const MAY_HAVE_CELLS = new RegExp([PACKAGE, ...CLASS_NAMES, ...OWN_NAMES].join("|"));

export interface Model extends Program {
  readonly events: readonly Event[];
}

function build(source: SourceCode, modules: readonly string[]): Model {
  const program = readProgram(source, modules);
  const file: File = { ...program, events: [], followed: new Set(), evaluate, enter };
  for (const body of program.types.outline.bodies)
    if (!file.followed.has(body)) enter(new Flow(file, body), body, []);
  const { events } = file;
  return {
    ...program,
    events: [
      ...events,
      ...borrowsInCallbacks(program, events),
      ...oppositeOrders(program, events),
      ...circularLinks(program.types).map((link): Event => ({ type: "circular type", link })),
    ],
  };
}

const models = new WeakMap<Node, Model | undefined>();

/** The model of a file, made once for all the rules. Most files need none, and cost one search. */
export function modelOf(source: SourceCode, modules: readonly string[]): Model | undefined {
  if (!models.has(source.ast)) {
    const mayHaveCells =
      MAY_HAVE_CELLS.test(source.text) || modules.some((name) => source.text.includes(name));
    models.set(source.ast, mayHaveCells ? build(source, modules) : undefined);
  }
  return models.get(source.ast);
}
