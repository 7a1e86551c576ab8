// Compares the public declarations with their snapshot, and with the reference that is made from them.
// `-- --write` accepts a change.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import ts from "typescript-5.2";
import { apiReference } from "./api-reference.js";
import { checker, ENTRIES, exportsOf, resolve, statementsOf, textOf } from "./declarations.js";

const SNAPSHOT = "spec/api.txt";
const REFERENCE = "docs/api.md";

const docs = ts.sys
  .readDirectory("docs", [".md"], [REFERENCE.slice("docs/".length)])
  .map((page) => readFileSync(page, "utf8"))
  .join();
const reached = new Set<ts.Node>();
const problems: string[] = [];

const lists = ENTRIES.map((entry) => {
  const exported = exportsOf(entry);
  for (const symbol of exported) {
    for (const statement of statementsOf(symbol)) reached.add(statement);
    if (resolve(symbol).getDocumentationComment(checker).length === 0)
      problems.push(`${symbol.name} has no TSDoc.`);
    if (!new RegExp(`\\b${symbol.name}\\b`).test(docs))
      problems.push(`${symbol.name} is not in the docs.`);
  }
  return `// ${entry} exports: ${exported
    .map(({ name }) => name)
    .sort()
    .join(", ")}`.trim();
});

// What an export mentions is public too. The loop also visits what it adds.
function follow(node: ts.Node): void {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  for (const statement of symbol ? statementsOf(symbol) : []) reached.add(statement);
  ts.forEachChild(node, follow);
}
for (const statement of reached) follow(statement);

const declarations = [...reached].map(textOf);
const current = `${[lists.join("\n"), ...declarations.sort()].join("\n\n")}\n`;

function compare(file: string, text: string, problem: string): void {
  if (process.argv.includes("--write")) writeFileSync(file, text);
  if (text === readFileSync(file, "utf8")) return;
  spawnSync("diff", ["-u", file, "-"], { input: text, stdio: ["pipe", "inherit", "inherit"] });
  problems.push(`${problem} run \`npm run check:api -- --write\`.`);
}

compare(SNAPSHOT, current, "The public API has changed. If no program can break,");
compare(REFERENCE, apiReference(), "The API reference is out of date, so");
console.log(problems.join("\n") || `The public API matches ${SNAPSHOT} and ${REFERENCE}.`);
if (problems.length > 0) process.exitCode = 1;
