import cellguard from "cellguard/eslint";
import tseslint from "typescript-eslint";

export default [{ files: ["**/*.ts"], ...tseslint.configs.base }, cellguard.configs.recommended];
