import cellguard from "cellguard/eslint";

export default [cellguard.configs.recommended];
