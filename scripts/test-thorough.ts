// The full forms of the specs that `npm test` runs in short.
import { entryFor, report, runSpecs } from "./specs.js";

process.env.THOROUGH = "1";
report([
  await runSpecs("Interleavings, lint, scale and threads, in full", process.execPath, [
    "--expose-gc",
    entryFor("thorough", [
      "node/lock-protocol",
      "slow/lint-soundness",
      "slow/lint-strangers",
      "slow/scale",
      "slow/threads",
    ]),
  ]),
]);
