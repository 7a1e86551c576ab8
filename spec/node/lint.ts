import { createRequire } from "node:module";
import { rules } from "cellguard/eslint";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { lintCases } from "../support/lint-cases.js";
import { lint, parserThat } from "../support/linter.js";

const test = suite("lint");

// TypeScript's parser does not install beside our compiler. `test:toolchains` supplies it.
const { TYPESCRIPT_PARSER } = process.env;
const typescript = TYPESCRIPT_PARSER && createRequire(import.meta.url)(TYPESCRIPT_PARSER);

for (const { rule, title, file, code, reports } of lintCases) {
  if (file.endsWith(".ts") && !typescript) continue;
  test(`${rule} ${reports.length > 0 ? "reports" : "accepts"} ${title}`, () => {
    const messages = lint(code, file.endsWith(".ts") ? { parser: typescript } : {});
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

const CELL = 'import { RefCell } from "cellguard"; const cell = new RefCell([]);';
const lines = (...body) => [CELL, ...body].join("\n");

test("a message says what is wrong, names the lines, and says what to write", () => {
  const messagesOf = (...body) => lint(lines(...body)).map(({ message }) => message);
  assert.equal(
    messagesOf(
      "function f(done) {",
      "const guard = cell.borrow();",
      "if (done) return;",
      "guard.dispose(); }",
    ),
    [
      "This guard is not released on the path that leaves on line 4, so the borrow taken on line 3 lasts for ever. " +
        "Declare it with `using`, or call dispose() in a `finally`.",
    ],
  );
  assert.equal(messagesOf("using all = cell.borrow();", "using one = all.map(0);", "all.value;"), [
    "This guard was consumed by map() on line 3. Use the result of that call, or borrow again.",
  ]);
  assert.equal(
    messagesOf("const list = cell.with((it) => {", "return it;", "});", "for (const x of list) {}"),
    [
      "This object is used after the borrow taken on line 2 has ended, on line 4. Use it under the borrow, or take a copy out.",
    ],
  );
});

test("`using` is suggested, and is no autofix", () => {
  const code = lines("{ const guard = cell.borrow(); log(guard.value); }");
  const [{ fix, suggestions }] = lint(code);
  assert.is(fix, undefined);
  const { range, text } = suggestions[0].fix;
  const fixed = code.slice(0, range[0]) + text + code.slice(range[1]);
  assert.is(fixed, code.replace("const guard", "using guard"));
  assert.equal(lint(fixed), []);
});

test("`using` is not suggested where it would be wrong", () => {
  for (const body of [
    "const guard = cell.borrow(); if (done) return guard;",
    "const guard = cell.borrow(); if (done) return; keep(guard);",
    "const guard = cell.borrow(), other = 1;",
    "let guard = cell.borrow();",
    "switch (done) { default: const guard = cell.borrow(); }",
  ]) {
    const messages = lint(lines(`function f(done) { ${body} }`));
    assert.equal(
      messages.map(({ ruleId, suggestions }) => [ruleId, suggestions]),
      [["cellguard/release-guard", undefined]],
      body,
    );
  }
});

test("a guard that meets unknown syntax is left alone, and the rest is still checked", () => {
  const future = (node) => {
    if (node.type === "WithStatement") node.type = "MatchStatement";
    if (node.operator === "|") node.type = "PipelineExpression";
  };
  const code = lines(
    "{ const guard = cell.borrow(); with (guard) {} }",
    "{ const guard = cell.borrow(); guard | release; }",
    "cell.borrow();",
  ).replace('import { RefCell } from "cellguard"', 'const { RefCell } = require("cellguard")');
  assert.equal(
    lint(code, { sourceType: "script", parser: parserThat(future) }).map(({ line }) => line),
    [4],
  );
});

test.run();
