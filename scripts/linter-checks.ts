// Runs `cellguard/eslint` from the tarball, in each linter, on the specs' programs and on our own.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { blocks } from "../spec/support/doc-blocks.js";
import { lintCases, STRICT_RULES } from "../spec/support/lint-cases.js";
import { fullCoverage } from "./coverage.js";
import { projects, run, TOOLS, tool } from "./projects.js";

interface Program {
  file: string;
  code: string;
  flagged: { line: number; rule: string }[];
  /** Whether the rules that only `configs.strict` has count in it. */
  isStrict: boolean;
}

const PROGRAMS: Program[] = [
  ...lintCases.map(({ file, code, rule, isStrict, reports }) => ({
    file,
    code,
    isStrict,
    flagged: reports.map(({ line }) => ({ line, rule })),
  })),
  ...blocks.map(({ name, code, flagged }) => ({
    file: `${name}.ts`,
    code,
    flagged,
    isStrict: name.startsWith("docs-lint-"),
  })),
  ...readdirSync("examples").map((file) => ({
    file,
    code: readFileSync(`examples/${file}`, "utf8"),
    flagged: [],
    isStrict: false,
  })),
];
const JAVASCRIPT = PROGRAMS.filter(({ file }) => file.endsWith(".js"));
const RECOMMENDED = JAVASCRIPT.filter(({ isStrict }) => !isStrict);
// A program in plain JavaScript is one in each kind of TypeScript file too.
const EXTENSIONS = ["ts", "tsx", "mts", "cts"];
const TYPESCRIPT = PROGRAMS.map((each, at) => ({
  ...each,
  file: each.file.replace(/js$/, String(EXTENSIONS[at % EXTENSIONS.length])),
}));

/** Lints files in a project, and gives each report as "file:line rule". */
type Linter = (project: string, files: string[]) => string[];

function check(project: string, linter: Linter, programs: Program[]): void {
  for (const { file, code } of programs) writeFileSync(join(projects, project, file), code);
  const expected = programs.flatMap(({ file, flagged }) =>
    flagged.map(({ line, rule }) => `${file}:${line} ${rule}`),
  );
  const files = programs.map(({ file }) => file);
  const counts = (report: string): boolean =>
    !STRICT_RULES.some((rule) => report.endsWith(` ${rule}`)) ||
    programs.some(({ file, isStrict }) => isStrict && report.startsWith(`${file}:`));
  const reports = linter(project, files).filter(counts);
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

/** The compiler, as a linter: where it refuses a type as circular. */
const compiler =
  (tsc: string): Linter =>
  (project, files) => {
    const options = [
      "--noEmit",
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "--target",
      "esnext",
    ];
    const { stdout } = spawnSync(process.execPath, [tsc, ...options, ...files], {
      cwd: join(projects, project),
      encoding: "utf8",
    });
    const errors = stdout.matchAll(/^(\S+)\((\d+),\d+\): error TS(2502|7022)/gm);
    return [...errors].map(([, file, line]) => `${file}:${line} no-circular-type`);
  };

export const linterChecks: Record<string, () => void> = {
  "ESLint 9": () => check("eslint", eslint("eslint-9"), RECOMMENDED),
  "ESLint 10": () => check("eslint", eslint("eslint"), RECOMMENDED),
  "ESLint 10, configured in CommonJS": () => check("eslint-cjs", eslint("eslint"), JAVASCRIPT),
  "ESLint 9 on TypeScript": () => check("eslint-ts", eslint("eslint-9"), TYPESCRIPT),
  "ESLint 10 on TypeScript": () => check("eslint-ts", eslint("eslint"), TYPESCRIPT),
  oxlint: () => check("oxlint", oxlint, PROGRAMS),
  "the lint cases of circular types, in the oldest and the newest compiler"() {
    const programs = PROGRAMS.filter(({ file }) => file.startsWith("no-circular-type"));
    for (const name of ["typescript-5.2", "typescript"])
      check("eslint-ts", compiler(resolve("node_modules", name, "bin/tsc")), programs);
  },
  "the lint specs, TypeScript included, with coverage"() {
    process.env.TYPESCRIPT_PARSER = join(TOOLS, "@typescript-eslint/parser/dist/index.js");
    // Packing has rebuilt the package, and removed the compiled specs.
    run(process.cwd(), ["npm", "run", "-s", "build:rest"]);
    const specs = [process.execPath, ".build/spec/node/lint.js"];
    run(process.cwd(), [process.execPath, ...fullCoverage("--include=dist/lint"), ...specs]);
  },
};
