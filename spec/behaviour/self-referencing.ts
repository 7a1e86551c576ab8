import { RefCell, SelfRefMap, selfReferencing } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, rejects, sleep, throws } from "../support/checks.js";
import { resources } from "../support/resources.js";

const test = suite("selfReferencing and SelfRefMap");

const Parsed = selfReferencing<{ source: string }>()
  .privateField("tokens", ({ source }) => source.split(" "))
  .field("tree", ({ tokens: [left, operator, right] }) => ({ operator, left, right }))
  .field("summary", ({ source, tokens, tree }) => `${source}: ${tokens.length} ${tree.operator}`);

test("fields see the heads and the earlier fields, and a private one is not lent", () => {
  using cell = Parsed.build({ source: "1 + 2" }, { label: "sum" });
  const tree = { operator: "+", left: "1", right: "2" };
  assert.equal([cell.borrow().intoInner(), cell.label], [{ tree, summary: "1 + 2: 3 +" }, "sum"]);
  cell.rebuild(() => ({ source: "3 * 4" }));
  assert.is(cell.borrow().map("summary").intoInner(), "3 * 4: 3 *");
  assert.equal(cell.intoOwner(), { source: "3 * 4" });
});

test("a definition is reusable, and extending it leaves it as it was", () => {
  const base = selfReferencing();
  base.field("extra", fail);
  assert.equal(base.build({}).borrow().intoInner(), {});
});

test("a failure at the third field disposes the second, then the first", () => {
  const { log, sync } = resources();
  const definition = selfReferencing()
    .field("first", () => sync("first"))
    .privateField("second", () => sync("second"))
    .field("third", fail);
  const heads = { a: sync("a"), b: sync("b") };
  assert.equal(definition.tryBuild(heads), { ok: false, error: boom, owner: heads });
  assert.equal(log.splice(0), ["second", "first"]);
  throws(() => definition.build(heads), boom);
  assert.equal(log, ["second", "first", "b", "a"]);
});

test("heads that are guards are moved, and those that a rebuild drops are disposed", () => {
  const { log, sync } = resources();
  const source = new RefCell(1);
  const guard = source.borrow();
  const cell = selfReferencing().build({ guard, file: sync("old"), kept: sync("kept") });
  guard.dispose();
  cell.rebuild((heads) => ({ ...heads, file: sync("new") }));
  throws(() => cell.rebuild((heads) => fail(Object.assign(heads, { file: sync("newest") }))), boom);
  assert.equal([log, source.state], [["old", "new"], "shared"]);
  cell.dispose();
  assert.equal([log.slice(2), source.state], [["kept", "newest"], "free"]);
});

test("a guard among the heads is not lost to an ended one, nor to standing twice", () => {
  const source = new RefCell(1);
  const [live, ended] = [source.borrow(), source.borrow()];
  ended.dispose();
  throws(() => selfReferencing().build({ live, ended }), "GUARD_RELEASED");
  selfReferencing().build({ live, again: live }).dispose();
  assert.is(source.state, "free");
});

test("a field that is assigned is disposed too; the inside of a mapped dependent is not", () => {
  const { log, sync } = resources();
  const cell = selfReferencing()
    .field("part", () => sync("built"))
    .build({});
  {
    using part = cell.borrowMut().map("part");
    part.value = sync("assigned");
  }
  cell.map(() => ({ borrowed: sync("someone else's") })).dispose();
  const emptied = selfReferencing()
    .field("part", () => sync("dropped"))
    .build({});
  {
    using fields = emptied.borrowMut();
    fields.value = null;
  }
  emptied.dispose();
  assert.equal(log, ["assigned", "built", "dropped"]);
});

test("bad definitions and heads are TypeErrors", async () => {
  for (const args of [["tree", fail], [1, fail], ["new"]])
    throws(() => Parsed.field(...args), TypeError, /^\w+\(\) expected/);
  for (const heads of [undefined, "1 + 2", { tree: 1 }])
    throws(() => Parsed.tryBuild(heads), TypeError, /head/);
  await rejects(Parsed.buildAsync(null), TypeError);
  throws(
    () => Parsed.field("late", async () => 1).build({ source: "" }),
    TypeError,
    /Use buildAsync/,
  );
});

test("a throw at any builder or disposer: all that was built is disposed once, in order", () => {
  const part = fc.record({
    buildThrows: fc.nat(5).map((n) => n === 0),
    disposeThrows: fc.boolean(),
    awaits: fc.boolean(),
  });
  const setup = [
    fc.array(part, { maxLength: 2 }),
    fc.array(part, { maxLength: 5 }),
    fc.boolean(),
    fc.boolean(),
  ];
  const property = fc.asyncProperty(...setup, async (heads, fields, isAsync, handBack) => {
    const { log, sync, async } = resources();
    const make = (name, { disposeThrows, awaits }) =>
      (isAsync && awaits ? async : sync)(name, disposeThrows && new Error(name));
    let definition = selfReferencing();
    for (const [at, field] of fields.entries()) {
      const build = () => (field.buildThrows ? fail() : make(`f${at}`, field));
      definition = definition[at % 2 ? "field" : "privateField"](
        `f${at}`,
        isAsync && field.awaits ? async () => build() : build,
      );
    }
    const given = Object.fromEntries(heads.map((head, at) => [`h${at}`, make(`h${at}`, head)]));

    let thrown = [];
    try {
      const result =
        await definition[`${handBack ? "tryBuild" : "build"}${isAsync ? "Async" : ""}`](given);
      if (result.ok === false) throw result.error;
      await (result.cell ?? result)[isAsync ? "disposeAsync" : "dispose"]();
    } catch (error) {
      thrown = error.errors ?? [error];
    }

    const failure = fields.findIndex(({ buildThrows }) => buildThrows);
    const named = (prefix, parts) => parts.map((each, at) => ({ ...each, name: prefix + at }));
    const disposed = [
      ...(failure >= 0 && handBack ? [] : named("h", heads)),
      ...named("f", failure < 0 ? fields : fields.slice(0, failure)),
    ].reverse();
    assert.equal(
      log,
      disposed.map(({ name }) => name),
    );
    assert.equal(
      thrown.map(({ message }) => message),
      [
        ...(failure < 0 ? [] : ["boom"]),
        ...disposed.filter(({ disposeThrows }) => disposeThrows).map(({ name }) => name),
      ],
    );
  });
  return fc.assert(property, { seed: 3, numRuns: 600 });
});

test("SelfRefMap builds each key once, and disposes dependents before the owner", () => {
  const { log, sync } = resources();
  const map = new SelfRefMap(sync("owner"), { label: "it" });
  const a = map.insert("a", ({ name }) => sync(`${name} ${map.insert("b", () => sync("b")).name}`));
  throws(() => map.insert("c", fail), boom);
  assert.is(
    map.insert("c", () => undefined),
    undefined,
  );
  assert.ok(map.insert("a", fail) === a && map.get("a") === a);
  assert.equal(
    [map.insert("c", fail), map.size, map.has("c"), map.has("d")],
    [undefined, 3, true, false],
  );
  assert.equal([map.owner.name, map.label, map[Symbol.toStringTag]], ["owner", "it", "SelfRefMap"]);
  {
    using _ending = map;
  }
  map.dispose();
  assert.equal(log, ["owner b", "b", "owner"]);
  for (const use of [
    () => map.owner,
    () => map.size,
    () => map.get("a"),
    () => map.insert("a", fail),
  ]) {
    throws(use, "CELL_CONSUMED");
  }
});

test("SelfRefMap keeps its owner whole while a builder runs", () => {
  const { log, sync } = resources();
  const map = new SelfRefMap(sync("owner"));
  throws(() => map.insert(1, () => map.insert(1, fail)), "REENTRANT_INIT");
  throws(() => map.insert(1, () => map.intoOwner()), "ALREADY_BORROWED");
  map.insert(1, () => sync(`disposed before: ${map.dispose() ?? log.length}`));
  assert.equal(log, ["disposed before: 0", "owner"]);
});

test("SelfRefMap hands back its owner, also after a disposer threw", () => {
  const cell = new RefCell(1);
  const guard = cell.borrow();
  const map = new SelfRefMap(guard);
  map.insert(1, () => resources().sync("dependent", boom));
  throws(() => map.intoOwner(), boom);
  assert.equal([map.size, guard.active], [0, false]);
  using owner = map.intoOwner();
  map.dispose();
  assert.equal([owner.value, cell.state], [1, "shared"]);
});

test("SelfRefMap refuses what must be awaited, and leaks none of it", async () => {
  const { log, async } = resources();
  throws(() => new SelfRefMap(async("owner")), TypeError, /SelfCell/);
  using map = new SelfRefMap(1);
  throws(() => map.insert(1, async () => 1), TypeError);
  throws(() => map.insert(1, () => async("dependent")), TypeError, /SelfCell/);
  await sleep();
  assert.equal([log, map.size], [["dependent"], 0]);
});

test.run();
