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
