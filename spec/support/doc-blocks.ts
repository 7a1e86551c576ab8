import { readdirSync, readFileSync } from "node:fs";

export const pages: string[] = [
  "README.md",
  ...readdirSync("docs")
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
];

/** A `ts` block of the docs, which is a whole program. */
export interface Block {
  name: string;
  code: string;
  /** The `text` block right after it. */
  output: string;
  /** The lines that show a mistake on purpose, and end in `// Flagged by RULE`. */
  flagged: { line: number; rule: string }[];
}

const flaggedIn = (code: string): Block["flagged"] =>
  code.split("\n").flatMap((text, at) => {
    const rule = /\/\/ Flagged by ([a-z-]+)/.exec(text)?.[1];
    return rule ? [{ line: at + 1, rule }] : [];
  });

export const blocks: Block[] = pages.flatMap((page) =>
  [...readFileSync(page, "utf8").matchAll(/^```ts\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)].map(
    ([, code = "", output = ""], at) => ({
      name: `${page.replace(/\W/g, "-")}-${at + 1}`,
      code,
      output,
      flagged: flaggedIn(code),
    }),
  ),
);
