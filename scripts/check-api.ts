// Compares the public declarations with their snapshot. `-- --write` accepts a change.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript-5.2";

const SNAPSHOT = "spec/api.txt";
const ENTRIES = ["index", "debug", "register", "polyfill", "eslint"].map(
  (name) => `dist/cjs/${name}.d.ts`,
);

const program = ts.createProgram(ENTRIES, {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  types: [],
});
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolve = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

/** The statements in `dist` that declare `symbol`. */
function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (resolve(symbol).declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent))
    .filter((node) => !node.getSourceFile().fileName.includes("node_modules"));
}

const docs = ts.sys
  .readDirectory("docs", [".md"])
  .map((page) => readFileSync(page, "utf8"))
  .join();
const reached = new Set<ts.Node>();
const problems: string[] = [];

const lists = ENTRIES.map((entry) => {
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.SourceFile);
  const exported = module ? checker.getExportsOfModule(module) : [];
  for (const symbol of exported) {
    for (const statement of statementsOf(symbol)) reached.add(statement);
    if (resolve(symbol).getDocumentationComment(checker).length === 0)
      problems.push(`${symbol.name} has no TSDoc.`);
    if (!new RegExp(`\\b${symbol.name}\\b`).test(docs))
      problems.push(`${symbol.name} is not in the docs.`);
  }
  return `// ${posix.basename(entry, ".d.ts")} exports: ${exported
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

const declarations = [...reached].map((node) =>
  printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
);
const current = `${[lists.join("\n"), ...declarations.sort()].join("\n\n")}\n`;

if (process.argv.includes("--write")) writeFileSync(SNAPSHOT, current);
if (current !== readFileSync(SNAPSHOT, "utf8")) {
  spawnSync("diff", ["-u", SNAPSHOT, "-"], {
    input: current,
    stdio: ["pipe", "inherit", "inherit"],
  });
  problems.push(
    "The public API has changed. If no program can break, run `npm run check:api -- --write`.",
  );
}
console.log(problems.join("\n") || `The public API matches ${SNAPSHOT}.`);
if (problems.length > 0) process.exitCode = 1;
