import cellguard from "cellguard/eslint";
import { Linter } from "eslint";

const linter = new Linter();

/** What the six rules report on `code`. */
export const lint = (code, languageOptions = {}) =>
  linter.verify(code, [cellguard.configs.recommended, { languageOptions }], {
    allowInlineConfig: false,
  });
