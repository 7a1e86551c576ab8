/* Small random programs over two cells, with functions that call each other: as source for the linter, and to be run along every path. */
import { RefCell } from "cellguard";
import { transformSync } from "esbuild";
import fc from "fast-check";

const SIMPLE =
  `using const const let assign read read dispose dispose dispose map move temporary keep peek
  replace jump tried call call call call`.split(/\s+/);
const COMPOUND =
  "if if unless present block loop while switch finally catch with helper helper helper".split(" ");

const { block } = fc.letrec((tie) => {
  const statement = (kinds, parts = {}) =>
    fc.record({ kind: fc.constantFrom(...kinds), pick: fc.nat(59), other: fc.nat(59), ...parts });
  return {
    block: fc.array(tie("statement"), { minLength: 1, maxLength: 5 }),
    statement: fc.oneof(
      { maxDepth: 2 },
      { arbitrary: statement(SIMPLE), weight: 3 },
      { arbitrary: statement(COMPOUND, { first: tie("block"), second: tie("block") }), weight: 1 },
    ),
  };
});
export const programs = block;

/** One statement to a line. `step(line, code)` may wrap each expression. */
export function render(program, step = (_line, code) => code) {
  const lines = [
    'import { RefCell } from "cellguard";',
    "function main(flag) {",
    "const a = new RefCell([0]), b = new RefCell([0]);",
  ];
  // What must be seen to happen, for all the paths in the source to be real ones.
  const steps = [];
  const emit = (before, code, after = ";") => {
    steps.push({ line: lines.length + 1, outcome: code.includes(".try") || undefined });
    lines.push(before + step(lines.length + 1, code) + after);
  };

  /** `helpers` are the functions in scope, and `own` is the cell that the code around has as a parameter. */
  const write = (statements, outer, jumps, outerHelpers, own) => {
    const guards = [...outer];
    const helpers = [...outerHelpers];
    for (const { kind, pick, other, first, second } of statements) {
      const cell = ["b", "a", own][pick % 3];
      const borrow = `${cell}.${other % 3 ? "borrow" : "borrowMut"}()`;
      const guard = guards.at(-1 - (pick % Math.min(guards.length, 2)));
      const declare = (keyword, code, access = ".") => {
        const name = `g${lines.length + 1}`;
        emit(`${keyword} ${name} = `, code);
        guards.push({ name, keyword, use: name + access, access });
      };
      const nest = (open, body, inner = jumps) => {
        lines.push(open);
        write(body, guards, inner, helpers, own);
        lines.push("}");
      };
      const branch = () => {
        const condition = ["choose()", "flag", "!flag"][other % 3];
        const line = lines.length + 1;
        steps.push({ line, outcome: true }, { line, outcome: false });
        return `if (${step(line, condition)}) {`;
      };
      const keyword = other % 2 ? "using" : "const";
      const withGuard = {
        assign: () =>
          guard.keyword === "let" &&
          emit(`${guard.name} = `, other % 2 ? borrow : `${guard.use}move()`),
        read: () => emit("", `${guard.use}value`),
        dispose: () => emit("", `${guard.use}dispose()`),
        map: () => declare(keyword, `${guard.use}map((it) => it)`, guard.access),
        move: () => declare(keyword, `${guard.use}move()`, guard.access),
        keep: () => emit("", `keep(${guard.name})`),
        present: () => nest(`if (${other % 2 ? "!" : ""}${guard.name}) {`, first),
      };
      const writers = {
        using: () => declare("using", borrow),
        const: () => declare("const", borrow),
        let: () => declare("let", borrow),
        tried: () =>
          declare(keyword, `${cell}.${other % 3 ? "tryBorrow" : "tryBorrowMut"}()`, "?."),
        temporary: () => emit("", borrow, ".value;"),
        peek: () => emit("", `${cell}.peek()`),
        replace: () => emit("", `${cell}.replace([1])`),
        jump: () => lines.push(`${branch()} ${jumps[pick % jumps.length]}; }`),
        if: () => nest(branch(), first),
        unless: () => [nest(branch(), first), nest("else {", second)],
        block: () => nest("{", first),
        loop: () => nest("for (const item of items()) {", first, [...jumps, "break", "continue"]),
        while: () => [nest("do {", first, [...jumps, "break"]), lines.push("while (choose());")],
        switch() {
          lines.push("switch (items().length) {");
          nest("case 0: {", first, [...jumps, "break"]);
          nest(`${pick % 2 ? "break;" : ""} ${other % 2 ? "default" : "case 1"}: {`, second);
          lines.push("}");
        },
        finally: () => [nest("try {", first), nest("finally {", second)],
        catch: () => [nest("try {", first), nest("catch {", second)],
        helper() {
          const name = `f${lines.length + 1}`;
          lines.push(`function ${name}(cell${name}) {`);
          write(
            first,
            [],
            ["return", "throw 1"],
            [...helpers, { name, isOpen: true }],
            `cell${name}`,
          );
          lines.push("}");
          helpers.push({ name });
          if (other % 3) declare("using", other % 2 ? "a.borrowMut()" : borrow);
          writers.call();
        },
        call() {
          const helper = helpers.at(-1 - (other % Math.min(helpers.length, 2)));
          // A function calls itself only by choice, so that the program ends.
          if (helper) emit(helper.isOpen ? "if (choose()) " : "", `${helper.name}(${cell})`);
        },
        with() {
          // Its own step only asks for the borrow, since the callback's lines have theirs.
          const line = lines.length + 1;
          steps.push({ line });
          const method = other % 2 ? "with" : "withMut";
          const ask = step(line, `${cell}.${method}(() => {})`);
          nest(`${ask.startsWith("step") ? `${ask}; ` : ""}${cell}.${method}(() => {`, first, [
            "return",
            "throw 1",
          ]);
          lines.push(");");
        },
      };
      if (kind in writers) writers[kind]();
      else if (guard) withGuard[kind]();
    }
  };
  write(program, [], ["return", "throw 1"], [], "a");
  return { code: [...lines, "}"].join("\n"), steps };
}

const MOST_CHOICES = 8;

/** Each run: the steps that it took, with the calls around each and the code of any error, and the lines whose guards leaked. */
export function runAllPaths(program) {
  const { code } = render(program, (line, text) => `step(${line}, () => ${text})`);
  const body = transformSync(code.replace(/^import.*/, ""), { target: "node20" }).code;
  const make = new Function("RefCell", "step", "choose", "items", "keep", `${body}; return main;`);
  const runs = [];
  let isComplete = true;
  const pending = [[]];
  for (const choices of pending) {
    const [taken, made, kept, callers] = [[], [], [], []];
    let asked = 0;
    const choose = () => {
      if (asked === choices.length) {
        if (asked < MOST_CHOICES) pending.push([...choices, true]);
        else isComplete = false;
        choices.push(false);
      }
      return choices[asked++];
    };
    const step = (line, work) => {
      const entry = { line, callers: [...callers] };
      taken.push(entry);
      callers.push(line);
      try {
        const result = work();
        entry.outcome = Boolean(result);
        if (result?.active) made.push({ line, guard: result });
        return result;
      } catch (error) {
        entry.code = error.code ?? error.name;
        throw error;
      } finally {
        callers.pop();
      }
    };
    const items = () => (choose() ? (choose() ? [1, 2] : [1]) : []);
    try {
      make(RefCell, step, choose, items, (guard) => kept.push(guard))(choose());
    } catch {
      // A program may end by a throw of its own, or by one that `step` has recorded.
    }
    const leaked = made.filter(({ guard }) => guard.active && !kept.includes(guard));
    runs.push({ taken, leaked: leaked.map(({ line }) => line) });
    for (const { guard } of made) guard.dispose();
  }
  return { runs, isComplete };
}
