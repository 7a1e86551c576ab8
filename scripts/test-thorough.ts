// The full forms of the specs that `npm test` runs in short.
import { report, runSlow } from "./specs.js";

process.env.THOROUGH = "1";
report([
  await runSlow("Interleavings, lint, scale and threads, in full", "thorough", [
    "node/lock-protocol",
    "slow/lint-soundness",
    "slow/lint-strangers",
    "slow/scale",
    "slow/threads",
  ]),
]);
