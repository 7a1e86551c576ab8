import { bundleSize, SIZE_LIMITS } from "./bundle-size.js";

for (const [name, limit] of Object.entries(SIZE_LIMITS)) {
  const size = bundleSize(`{ ${name} }`);
  console.log(`${name} alone is ${size} bytes, minified and gzipped. The limit is ${limit}.`);
  if (size > limit) process.exitCode = 1;
}
