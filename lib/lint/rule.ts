import type { Event } from "./events.js";
import { modelOf } from "./model.js";
import type { Names } from "./names.js";
import type { End } from "./state.js";
import { lineOf, type Node, type SourceCode } from "./syntax.js";

interface Fixer {
  replaceTextRange(range: [number, number], text: string): unknown;
}

export interface Report {
  node: Node;
  messageId: string;
  data: Record<string, string | number>;
  suggest?: { messageId: string; fix(fixer: Fixer): unknown }[];
}

interface Context {
  sourceCode: SourceCode;
  report(report: Report): void;
}

/** A rule, as ESLint and oxlint take it. */
export interface Rule {
  meta: {
    type: "problem";
    docs: { description: string };
    messages: Record<string, string>;
    hasSuggestions: boolean;
    schema: [];
  };
  create(context: unknown): { Program(): void };
}

interface Definition {
  description: string;
  messages: Record<string, string>;
  hasSuggestions?: boolean;
  /** What to report of one event, if anything. */
  judge(event: Event, names: Names): Report | undefined;
}

export function defineRule({
  description,
  messages,
  hasSuggestions = false,
  judge,
}: Definition): Rule {
  const check = (context: Context): void => {
    const model = modelOf(context.sourceCode);
    if (!model) return;
    // Several paths may lead to one mistake.
    const reported = new Set<Node>();
    for (const event of model.events) {
      const report = judge(event, model.names);
      if (!report || reported.has(report.node)) continue;
      reported.add(report.node);
      context.report(report);
    }
  };
  return {
    meta: { type: "problem", docs: { description }, messages, hasSuggestions, schema: [] },
    create: (context) => ({ Program: () => check(context as Context) }),
  };
}

/** The line on which a borrow ended. For a block or a callback, that is its last. */
export const lineOfEnd = ({ node, method }: End): number =>
  method ? lineOf(node) : node.loc.end.line;
