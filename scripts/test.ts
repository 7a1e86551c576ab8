import { fullCoverage } from "./coverage.js";
import { entryFor, report, runSpecs, specsIn } from "./specs.js";

const node = [process.execPath, "--enable-source-maps", "--expose-gc"];
const behaviour = specsIn("behaviour");

// Some of the lint model is for TypeScript's syntax, so `test:toolchains` checks its coverage.
const coverage = fullCoverage("--include=dist/**/*.js", "--exclude=dist/lint");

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
