// Runs `cellguard/eslint` from the tarball, in each linter, on the specs' programs and on our own.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { blocks } from "../spec/support/doc-blocks.js";
import { lintCases } from "../spec/support/lint-cases.js";
import { fullCoverage } from "./coverage.js";
import { projects, run, TOOLS, tool } from "./projects.js";

interface Program {
  file: string;
  code: string;
  flagged: { line: number; rule: string }[];
}

const PROGRAMS: Program[] = [
  ...lintCases.map(({ file, code, rule, reports }) => ({
    file,
    code,
    flagged: reports.map(({ line }) => ({ line, rule })),
  })),
  ...blocks.map(({ name, code, flagged }) => ({ file: `${name}.ts`, code, flagged })),
  ...readdirSync("examples").map((file) => ({
    file,
    code: readFileSync(`examples/${file}`, "utf8"),
    flagged: [],
  })),
];
const JAVASCRIPT = PROGRAMS.filter(({ file }) => file.endsWith(".js"));
const TYPESCRIPT = PROGRAMS.map((each) => ({ ...each, file: each.file.replace(/js$/, "ts") }));

/** Lints files in a project, and gives each report as "file:line rule". */
type Linter = (project: string, files: string[]) => string[];

function check(project: string, linter: Linter, programs: Program[]): void {
  for (const { file, code } of programs) writeFileSync(join(projects, project, file), code);
  const expected = programs.flatMap(({ file, flagged }) =>
    flagged.map(({ line, rule }) => `${file}:${line} ${rule}`),
  );
  const files = programs.map(({ file }) => file);
  const reports = linter(project, files);
  const unexpected = reports.filter((report) => !expected.includes(report));
  const missing = expected.filter((report) => !reports.includes(report));
  assert.deepEqual({ unexpected, missing }, { unexpected: [], missing: [] });
  assert.equal(reports.length, expected.length);
}

interface ESLintResult {
  filePath: string;
  messages: { line: number; ruleId: string | null; message: string }[];
}

const eslint =
  (name: string): Linter =>
  (project, files) => {
    const output = run(project, tool(`${name}/bin/eslint.js`, "--format=json", ...files), 1);
    return (JSON.parse(output) as ESLintResult[]).flatMap(({ filePath, messages }) =>
      messages.map(
        ({ line, ruleId, message }) =>
          `${basename(filePath)}:${line} ${ruleId?.replace("cellguard/", "") ?? message}`,
      ),
    );
  };

interface OxlintResult {
  diagnostics: {
    filename: string;
    code?: string;
    message: string;
    labels: { span: { line: number } }[];
  }[];
}

const oxlint: Linter = (project, files) => {
  // `--quiet` leaves out the warnings of oxlint's own rules.
  const output = run(project, tool("oxlint/bin/oxlint", "--format=json", "--quiet", ...files), 1);
  return (JSON.parse(output) as OxlintResult).diagnostics.map(
    ({ filename, labels, code, message }) =>
      `${filename}:${labels[0]?.span.line} ${code?.replace(/^cellguard\((.*)\)$/, "$1") ?? message}`,
  );
};

export const linterChecks: Record<string, () => void> = {
  "ESLint 9": () => check("eslint", eslint("eslint-9"), JAVASCRIPT),
  "ESLint 10": () => check("eslint", eslint("eslint"), JAVASCRIPT),
  "ESLint 10, configured in CommonJS": () => check("eslint-cjs", eslint("eslint"), JAVASCRIPT),
  "ESLint 9 on TypeScript": () => check("eslint-ts", eslint("eslint-9"), TYPESCRIPT),
  "ESLint 10 on TypeScript": () => check("eslint-ts", eslint("eslint"), TYPESCRIPT),
  oxlint: () => check("oxlint", oxlint, PROGRAMS),
  "the lint specs, TypeScript included, with coverage"() {
    process.env.TYPESCRIPT_PARSER = join(TOOLS, "@typescript-eslint/parser/dist/index.js");
    // Packing has rebuilt the package, and removed the compiled specs.
    run(process.cwd(), ["npm", "run", "-s", "build:rest"]);
    const specs = [process.execPath, ".build/spec/node/lint.js"];
    run(process.cwd(), [process.execPath, ...fullCoverage("--include=dist/lint"), ...specs]);
  },
};
