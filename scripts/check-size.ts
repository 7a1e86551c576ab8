import { bundleSize, REF_CELL_LIMIT } from "./bundle-size.js";

const size = bundleSize("{ RefCell }");
console.log(
  `RefCell alone is ${size} bytes, minified and gzipped. The limit is ${REF_CELL_LIMIT}.`,
);
if (size > REF_CELL_LIMIT) process.exitCode = 1;
