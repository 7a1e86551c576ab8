import { bundleSize } from "./bundle-size.js";

const LIMIT = 3500;
const size = bundleSize("{ RefCell }");
console.log(`RefCell alone is ${size} bytes, minified and gzipped. The limit is ${LIMIT}.`);
if (size > LIMIT) process.exitCode = 1;
