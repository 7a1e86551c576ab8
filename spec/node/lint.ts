import { rules } from "cellguard/eslint";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { lintCases } from "../support/lint-cases.js";
import { lint } from "../support/linter.js";

const test = suite("lint");

// The TypeScript programs need a parser that does not install here. `test:toolchains` runs them.
for (const { rule, title, code, reports } of lintCases.filter(({ file }) => file.endsWith(".js"))) {
  test(`${rule} ${reports.length > 0 ? "reports" : "accepts"} ${title}`, () => {
    const messages = lint(code);
    assert.equal(
      messages.map(
        ({ line, ruleId, messageId, message }) => `${line} ${ruleId} ${messageId ?? message}`,
      ),
      reports.map(({ line, messageId }) => `${line} cellguard/${rule} ${messageId}`),
    );
    for (const { message } of messages) assert.not.match(message, /\{\{|undefined/);
  });
}

test("each rule has a program for each message, and no fewer right programs than wrong ones", () => {
  for (const [name, { meta }] of Object.entries(rules)) {
    const cases = lintCases.filter(({ rule }) => rule === name);
    const wrong = cases.filter(({ reports }) => reports.length > 0);
    assert.ok(wrong.length * 2 <= cases.length, name);
    const seen = new Set(wrong.flatMap(({ reports }) => reports.map(({ messageId }) => messageId)));
    assert.equal(
      [...seen].sort(),
      Object.keys(meta.messages)
        .filter((id) => id !== "using")
        .sort(),
    );
  }
});

test.run();
