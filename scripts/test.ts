import { fullCoverage } from "./coverage.js";
import { entryFor, report, runSlow, runSpecs, specsIn } from "./specs.js";

const node = [process.execPath, "--enable-source-maps", "--expose-gc"];
const behaviour = specsIn("behaviour");

// Some of the lint model is for TypeScript's syntax, so `test:toolchains` checks its coverage.
const coverage = fullCoverage("--include=dist/**/*.js", "--exclude=dist/lint");

// The thread specs need both cores to race on. The other slow ones run side by side.
const threads = ["slow/threads"];
const docs = ["slow/docs", "slow/types"];
const rest = specsIn("slow").filter((spec) => ![...threads, ...docs].includes(spec));

report([
  await runSpecs("Specs, with coverage", process.execPath, [
    ...coverage,
    ...node,
    entryFor("covered", [...behaviour, ...specsIn("node")]),
  ]),
  await runSpecs("Behaviour specs, with diagnostics and audit on", process.execPath, [
    entryFor("audited", ["support/audit-on", ...behaviour]),
  ]),
  await runSlow("Threads", "threads", threads),
  ...(await Promise.all([
    runSlow("Docs and types", "docs", docs),
    runSlow("Examples, scale, layers and lint", "rest", rest),
  ])),
]);
