import { entryFor, report, runSpecs, specsIn } from "./specs.js";

const node = [process.execPath, "--enable-source-maps", "--expose-gc"];
const behaviour = specsIn("behaviour");

const coverage = [
  "node_modules/c8/bin/c8.js",
  "--include=dist/**/*.js",
  "--exclude=dist/cjs",
  "--reporter=text",
  "--skip-full",
  "--temp-directory=.build/coverage",
  "--check-coverage",
  "--lines=100",
  "--branches=100",
  "--functions=100",
];

report([
  runSpecs("Specs, with coverage", process.execPath, [
    ...coverage,
    ...node,
    entryFor("covered", [...behaviour, ...specsIn("node")]),
  ]),
  runSpecs("Behaviour specs, with diagnostics and audit on", process.execPath, [
    entryFor("audited", ["support/audit-on", ...behaviour]),
  ]),
  runSpecs("Scale, threads, types and docs", process.execPath, [
    "--expose-gc",
    entryFor("slow", specsIn("slow")),
  ]),
]);
