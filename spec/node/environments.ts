import { once } from "node:events";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import { Worker } from "node:worker_threads";
import { reactive, ref } from "@vue/reactivity";
import * as cellguard from "cellguard";
import { buildSync } from "esbuild";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, patched, throws } from "../support/checks.js";
import { built, collect, evaluate, node } from "../support/process.js";

const test = suite("environments");
const { AsyncCell, AtomicCell, LazyCell, MuCell, RefCell } = cellguard;

const bundle = (contents, options?) =>
  buildSync({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    write: false,
    target: "es2022",
    ...options,
  }).outputFiles[0].text;

test("in a realm with no Symbol.dispose and no SharedArrayBuffer, lowered `using` releases", async () => {
  const program = bundle(`
    import * as all from "cellguard";
    globalThis.result = (async () => {
      const cell = new all.RefCell(1);
      const states = [typeof Symbol.dispose, Object.keys(all).length > 1];
      { using guard = cell.borrowMut(); states.push(cell.state); }
      states.push(cell.state);
      { await using owner = new all.SelfCell(cell.borrow(), () => 1); states.push(cell.state); }
      return [...states, cell.state].join();
    })();`);
  const bare =
    "const Real = globalThis.Symbol, Symbol = (name) => Real(name); delete globalThis.SharedArrayBuffer;" +
    "for (const key of ['for', 'iterator', 'toStringTag', 'hasInstance']) Symbol[key] = Real[key];";
  assert.is(
    await runInNewContext(`${bare}${program}; result`),
    "undefined,true,exclusive,free,shared,free",
  );
});

test("the fallback keys are the registered ones", () => {
  const { stdout, stderr } = evaluate(`
    const { SelfCell } = await (async (Real) => {
      globalThis.Symbol = new Proxy(Real, { get: (_, key) => Real[key] }).bind();
      for (const key of ["for", "iterator", "toStringTag", "hasInstance"]) Symbol[key] = Real[key];
      return import("cellguard");
    })(Symbol);
    console.log(["dispose", "asyncDispose"].map((key) => Symbol.for("Symbol." + key) in SelfCell.prototype).join());`);
  assert.is(stdout + stderr, "true,true\n");
});

test("with no disposal symbols, a lost disposer is refused and Node's own are found", () => {
  const { stdout, stderr } = node([built("spec/support/no-symbols")]);
  assert.is(stdout + stderr, "done\n");
  const schema = { undefined() {} };
  assert.is(cellguard.OwningRef.of(schema).intoOwner(), schema, "this runtime has them");
});

test("an error that leaves a worker keeps its code and its name", async () => {
  for (const [misuse, name, code] of [
    ["cell.with(() => cell.replace(1))", "BorrowError", "ALREADY_BORROWED"],
    ["cell.intoInner(); cell.peek()", "CellError", "CELL_CONSUMED"],
  ]) {
    const program = `const cell = new (require("cellguard").RefCell)(0, { label: "it" }); ${misuse}`;
    const [error] = await once(new Worker(program, { eval: true, execArgv: [] }), "error");
    assert.equal([error.name, error.code, error.label], [name, code, "it"]);
  }
});

test("values and callbacks from another realm are recognised", () => {
  const [value, late, bytes] = runInNewContext(
    "[{ list: [1] }, async () => {}, new Uint8Array(2)]",
  );
  assert.is(
    new AtomicCell(value).with(({ list }) => list[0]),
    1,
  );
  assert.is(
    new AtomicCell(bytes).with((array) => array.length),
    2,
  );
  throws(() => new RefCell(1).with(late), TypeError);
});

test("cells and guards inside Vue's reactive() keep working", async () => {
  const state = reactive({
    cache: new MuCell([]),
    queue: new AsyncCell(1),
    lazy: new LazyCell(() => 2),
  });
  {
    using guard = ref(state.cache.borrowMut()).value;
    guard.value.push(await state.queue.withAsync((n) => n), state.lazy.value);
  }
  assert.equal(state.cache.intoInner(), [1, 2]);
});

test("util.inspect shows the value, with its own limits", () => {
  const value = { deep: { er: { still: 1 } } };
  const cell = new RefCell(value);
  assert.is(inspect(cell, { depth: 1 }), "{ RefCell: { deep: [Object] } }");
  value.deep = cell;
  assert.match(inspect(cell), "RefCell");
  using guard = cell.borrowMut().map("deep");
  assert.is(inspect([cell, guard]), "[ RefCell(<borrowed>), { RefMut: RefCell(<borrowed>) } ]");
});

test("an ended guard, a consumed cell and a used LazyCell let go of what they held", async () => {
  const refs = [];
  const watched = (value) => refs.push(new WeakRef(value)) && value;
  const survivors = (() => {
    const cell = new RefCell(watched({ part: watched({}) }));
    const whole = cell.borrowMut();
    const part = whole.map("part");
    part.dispose();
    cell.intoInner();
    const lazy = new LazyCell(watched(() => 1));
    return [cell, whole, part, lazy, lazy.value];
  })();
  await collect();
  assert.equal(
    [refs.map((each) => each.deref()), survivors.length],
    [[undefined, undefined, undefined], 5],
  );
});

test("importing patches no global, and require() gives the same classes", () => {
  const { stdout, stderr } = node([
    "--eval",
    `
    const names = () => [globalThis, Symbol, Object.prototype, Error].map((host) => Reflect.ownKeys(host).length).join();
    const before = names();
    const { RefCell } = require("cellguard");
    require("cellguard/register");
    console.log(before === names());
    import("cellguard").then((esm) => console.log(esm.RefCell === RefCell));`,
  ]);
  assert.is(stdout + stderr, "true\ntrue\n");
});

const CONFLICT = `import { RefCell } from "cellguard";
const cell = new RefCell(1);
globalThis.forgotten = cell.borrow();
try { cell.replace(2); } catch (error) { console.log(error.holders[0].site); }`;

test("cellguard/register turns diagnostics on", () => {
  assert.match(evaluate(CONFLICT, "--import=cellguard/register").stdout, /\[eval1\]:3:\d+\n$/);
});

test("a bundle keeps cellguard/register, and its sites are still the user's", () => {
  for (const minifyIdentifiers of [false, true]) {
    const program = bundle(`import "cellguard/register";\n${CONFLICT}`, {
      format: "esm",
      minifyIdentifiers,
    });
    const at = program.split("\n").findIndex((text) => text.includes("globalThis.forgotten")) + 1;
    assert.match(evaluate(program).stdout, `]:${at}:`);
  }
});

test("a bundle of RefCell alone has nothing of the other cells or of diagnostics", () => {
  const program = bundle('export { RefCell } from "cellguard"', { format: "esm" });
  const files = program.match(/(?<=^\/\/ dist\/).*/gm);
  assert.ok(files.includes("cells/ref-cell.js"));
  assert.equal(
    files.filter(
      (file) => !/^(errors|protocols|borrow|guards)\/|^cells\/(base-cell|ref-cell|copy)/.test(file),
    ),
    [],
  );
});

test("the polyfill works whether it loads before or after the package, and replaces nothing", () => {
  for (const order of [
    ["cellguard/polyfill", "cellguard"],
    ["cellguard", "cellguard/polyfill"],
  ]) {
    const { stdout, stderr } = evaluate(`
      const Real = Symbol;
      globalThis.Symbol = (name) => Real(name);
      for (const key of ["for", "iterator", "toStringTag", "hasInstance"]) Symbol[key] = Real[key];
      for (const name of ${JSON.stringify(order)}) await import(name);
      const { SelfCell } = await import("cellguard");
      await new SelfCell({ [Symbol.dispose]: () => console.log("disposed") }, () => 1)[Symbol.asyncDispose]();`);
    assert.is(stdout + stderr, "disposed\n");
  }
  const kept =
    'const own = Symbol.dispose; await import("cellguard/polyfill"); console.log(own === Symbol.dispose)';
  assert.is(evaluate(kept).stdout, "true\n");
});

test("with no crypto, AtomicCells still differ", async () => {
  await patched(globalThis, "crypto", undefined, () => {
    // More than the random numbers that may have been drawn in advance.
    const numbers = [...Array(200).keys()];
    const cells = numbers.map((n) => new AtomicCell(n, { maxBytes: 8 }));
    using all = cellguard.borrowAll({ write: cells });
    assert.equal(
      all.write.map(({ value }) => value),
      numbers,
    );
  });
});

test("with no AbortSignal.any, an abort still ends a wait", async () => {
  await patched(AbortSignal, "any", undefined, async () => {
    const [cell, controller] = [new AsyncCell(0), new AbortController()];
    using _writer = cell.borrowMut();
    const wait = cell.borrowAsync({ signal: controller.signal });
    controller.abort(boom);
    assert.is(await wait.catch((error) => error), boom);
  });
});

test.run();
