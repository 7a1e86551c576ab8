// The published declarations, as the compiler sees them.
import ts from "typescript-5.2";

export const ENTRIES: string[] = ["index", "debug", "register", "polyfill", "eslint"];

const fileOf = (entry: string): string => `dist/cjs/${entry}.d.ts`;

const program = ts.createProgram(ENTRIES.map(fileOf), {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  types: [],
});
const printer = ts.createPrinter({ removeComments: true });

export const checker: ts.TypeChecker = program.getTypeChecker();

export const resolve = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

export function exportsOf(entry: string): ts.Symbol[] {
  const module = checker.getSymbolAtLocation(program.getSourceFile(fileOf(entry)) as ts.SourceFile);
  return module ? checker.getExportsOfModule(module) : [];
}

export const isOurs = (node: ts.Node): boolean =>
  !node.getSourceFile().fileName.includes("node_modules");

/** The statements in `dist` that declare `symbol`. */
export function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (resolve(symbol).declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent))
    .filter(isOurs);
}

/** The source of a declaration, without its comments. */
export const textOf = (node: ts.Node): string =>
  printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
