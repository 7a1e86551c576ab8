import cellguard from "cellguard/eslint";
import tseslint from "typescript-eslint";

export default [
  { files: ["**/*.{ts,tsx,mts,cts}"], ...tseslint.configs.base },
  cellguard.configs.strict,
  { settings: { cellguard: { modules: ["@app/cells"] } } },
];
