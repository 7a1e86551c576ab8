// All that uses the package. It is bundled once for each build that is measured, so that two builds
// in one process share no code.
export { ROWS } from "./rows.js";
export { warmUp } from "./warm-up.js";
