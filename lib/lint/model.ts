/*
 * The one model behind all the rules. It learns which expressions of a file are cells, and then
 * walks each function along its paths, keeping what is known of each guard and borrowed value.
 *
 * It walks the syntax itself, and not the linter's code paths: those know nothing of `using`, and
 * do not lead into a callback that runs under a borrow.
 *
 * Whatever it cannot follow becomes unknown, and nothing is ever said of what is unknown.
 */
import { OWN_NAMES, PACKAGE } from "./api.js";
import { Cells } from "./cells.js";
import type { Event } from "./events.js";
import { evaluate } from "./expressions.js";
import { type File, Flow } from "./flow.js";
import { Names } from "./names.js";
import { enter } from "./statements.js";
import { childrenOf, isFunction, type Node, type SourceCode } from "./syntax.js";

const MAY_HAVE_CELLS = new RegExp([PACKAGE, ...OWN_NAMES].join("|"));

export interface Model {
  readonly names: Names;
  readonly events: readonly Event[];
}

function build(source: SourceCode): Model {
  const names = new Names(source);
  const cells = new Cells(names);
  const roots: Node[] = [];
  // Breadth first, so that a function comes before the callbacks that it may follow itself.
  const nodes = [source.ast];
  for (const node of nodes) {
    cells.learnFrom(node);
    if (isFunction(node) || node.type === "Program" || node.type === "StaticBlock")
      roots.push(node);
    for (const child of childrenOf(node, source)) nodes.push(child);
  }
  const file: File = { source, names, cells, events: [], followed: new Set(), evaluate, enter };
  for (const root of roots) if (!file.followed.has(root)) enter(new Flow(file, root), root, []);
  return file;
}

const models = new WeakMap<Node, Model | undefined>();

/** The model of a file, made once for all the rules. Most files need none, and cost one search. */
export function modelOf(source: SourceCode): Model | undefined {
  if (!models.has(source.ast))
    models.set(source.ast, MAY_HAVE_CELLS.test(source.text) ? build(source) : undefined);
  return models.get(source.ast);
}
