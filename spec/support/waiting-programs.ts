/* Small random async functions that wait for two cells and call each other. They have no branches. */
import { AsyncCell } from "cellguard";
import { transformSync } from "esbuild";
import fc from "fast-check";

const KINDS = "hold hold scope call call call all start start start release pause return".split(
  " ",
);
const statement = fc.record({
  kind: fc.constantFrom(...KINDS),
  pick: fc.nat(59),
  other: fc.nat(59),
});

/** One statement to a line. A function calls only those before it, so that the program ends. */
function renderFunction(statements, index) {
  let guard;
  const lines = statements.map(({ kind, pick, other }, at) => {
    const cell = ["a", "b", "own"][pick % 3];
    const mut = other % 3 ? "Mut" : "";
    const ask = `${cell}.with${mut}Async(() => 0)`;
    const work = index > 0 && other % 5 ? `f${other % index}(${cell})` : ask;
    const writers = {
      hold() {
        guard = `g${at}`;
        return `using ${guard} = await ${cell}.borrow${mut}Async();`;
      },
      scope: () => `await ${["a", "b", "own"][other % 3]}.withMutAsync(() => ${work});`,
      call: () => `await ${work};`,
      all: () => `await Promise.all([1].map(() => ${work}));`,
      start: () => `${work};`,
      release: () => (guard ? `${guard}.dispose();` : ""),
      pause: () => "await 0;",
      return: () => `return ${work};`,
    };
    return writers[kind]();
  });
  return [`async function f${index}(own) {`, ...lines, "}"];
}

export const waitingPrograms = fc
  .array(fc.array(statement, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 4 })
  .map((functions) =>
    [
      'import { AsyncCell } from "cellguard";',
      "const a = new AsyncCell(0), b = new AsyncCell(0);",
      ...functions.flatMap(renderFunction),
    ].join("\n"),
  );

/** Runs the function that `line` is in with a cell of its own, and says how far that line got. */
export async function runWaiting(code, line) {
  const lines = code.split("\n");
  const [, name] = /function (\w+)/.exec(
    lines.slice(0, line).findLast((text) => text.startsWith("async")),
  );
  lines[line - 1] = `seen.started = true; ${lines[line - 1]} seen.finished = true;`;
  const body = transformSync(lines.slice(1).join("\n"), { target: "node20" }).code;
  const seen = { started: false, finished: false };
  new Function("AsyncCell", "seen", `${body}; ${name}(new AsyncCell(0));`)(AsyncCell, seen);
  // The programs wait for nothing but promises, so by the next turn they have ended or hang.
  await new Promise((resolve) => setImmediate(resolve));
  return seen;
}
