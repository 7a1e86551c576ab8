import type { SourceCode } from "../../syntax/nodes.js";
import { Outline } from "../../syntax/outline.js";
import { Variables } from "../../syntax/variables.js";
import { Changes } from "../changes.js";
import { Classes } from "../classes.js";
import { Imports } from "../imports.js";
import { inferTypes } from "../types/types.js";
import { Borrows } from "./borrows.js";
import { Tests } from "./conditions.js";
import { CallGraph } from "./graph.js";
import { Lenders } from "./lenders.js";
import { Paths } from "./paths.js";
import type { Sources } from "./sources.js";
import { Summaries } from "./summaries.js";
import { Unshared } from "./unshared.js";

/** All that is known of a file before any function is walked. */
export interface Program extends Sources {
  readonly summaries: Summaries;
  readonly lenders: Lenders;
  readonly unshared: Unshared;
}

/** Each step here builds on those before it. `modules` are the project's re-exports of the package. */
export function readProgram(source: SourceCode, modules: readonly string[]): Program {
  const outline = new Outline(source);
  const variables = new Variables(source);
  const classes = new Classes(outline, variables);
  const types = inferTypes({
    source,
    outline,
    variables,
    imports: new Imports(variables, modules),
    classes,
    changes: new Changes(outline, variables, classes),
  });
  const paths = new Paths(types);
  const borrows = new Borrows(types, paths);
  const graph = new CallGraph(types, borrows);
  const sources: Sources = { types, paths, borrows, graph, tests: new Tests(types, paths, graph) };
  return {
    ...sources,
    summaries: new Summaries(sources),
    lenders: new Lenders(sources),
    unshared: new Unshared(types, graph),
  };
}
