import type { Rule } from "./lint/rule.js";
import { noConflict } from "./lint/rules/no-conflict.js";
import { noEscape } from "./lint/rules/no-escape.js";
import { noSharedWrite } from "./lint/rules/no-shared-write.js";
import { noSuspend } from "./lint/rules/no-suspend.js";
import { noUseAfterEnd } from "./lint/rules/no-use-after-end.js";
import { releaseGuard } from "./lint/rules/release-guard.js";

export type { Rule };

/** A flat config: the plugin, and the rules that it turns on. */
export interface Config {
  name: string;
  plugins: { cellguard: Plugin };
  rules: Record<string, "error">;
}

/** The type of the default export. */
export interface Plugin {
  meta: typeof meta;
  rules: typeof rules;
  configs: { recommended: Config };
}

// These three are also exported by name, for `require("cellguard/eslint")`.

/** The name under which linters list the rules. */
export const meta: { name: string } = { name: "cellguard" };

/** The rules, by name. */
export const rules: Record<string, Rule> = {
  "release-guard": releaseGuard,
  "no-use-after-end": noUseAfterEnd,
  "no-escape": noEscape,
  "no-conflict": noConflict,
  "no-suspend": noSuspend,
  "no-shared-write": noSharedWrite,
};

/** `recommended` is a flat config that turns every rule on. */
export const configs: Plugin["configs"] = {
  recommended: {
    name: "cellguard/recommended",
    get plugins() {
      return { cellguard: plugin };
    },
    rules: Object.fromEntries(Object.keys(rules).map((name) => [`cellguard/${name}`, "error"])),
  },
};

/** A borrow checker for ESLint 9 and 10, and for oxlint. It needs no type information. */
const plugin: Plugin = { meta, rules, configs };

export default plugin;
