import { AsyncCell, RefCell, SelfCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, inspected, observe, rejects, sleep, throws } from "../support/checks.js";
import { dispose, resources } from "../support/resources.js";

const test = suite("SelfCell");
const read = (cell) => cell.with((dependent) => dependent);

test("lends the owner and the dependent under one count", () => {
  using cell = new SelfCell("a b", (text) => text.split(" "), { label: "words" });
  cell.withMut((words, text) => words.push(text));
  {
    using owner = cell.borrowOwner();
    using words = cell.borrow();
    assert.equal([owner.value, words.value, cell.state], ["a b", ["a", "b", "a b"], "shared"]);
    for (const method of ["borrowMut", "withMut", "map", "rebuild", "intoOwner"]) {
      throws(() => cell[method](fail), "ALREADY_BORROWED", /"words"/);
    }
  }
  throws(() => cell.withMut(() => cell.borrowOwner()), "ALREADY_MUTABLY_BORROWED");
  throws(() => cell.with(async () => {}), TypeError);
  assert.equal([cell.with((words, text) => words.length + text), cell.label], ["3a b", "words"]);
});

test("tears down at the last release, and refuses new borrows at once", () => {
  const { log, sync } = resources();
  const cell = new SelfCell(sync("owner"), () => sync("dependent"));
  const writer = cell.borrowMut();
  cell.dispose();
  const guard = writer.downgrade();
  for (const method of [
    "borrow",
    "borrowMut",
    "borrowOwner",
    "with",
    "map",
    "rebuild",
    "intoOwner",
  ]) {
    throws(() => cell[method](fail), "CELL_CONSUMED");
  }
  assert.equal([log, cell.state, guard.value.name], [[], "consumed", "dependent"]);
  guard.dispose();
  cell.dispose();
  assert.equal(log, ["dependent", "owner"]);
});

test("what stands twice is disposed once, and a replaced dependent is not forgotten", () => {
  const { log, sync } = resources();
  const cell = new SelfCell(sync("owner"), (owner) => owner);
  {
    using guard = cell.borrowMut();
    const first = sync("first");
    for (const next of [first, sync("second"), first, undefined]) guard.value = next;
  }
  cell.dispose();
  assert.equal(log, ["second", "first", "owner"]);
});

test("guards given as parts are moved", () => {
  const [a, b] = [new RefCell(1), new RefCell(2)];
  const make = () => {
    using owner = a.borrow();
    using dependent = b.borrowMut();
    return SelfCell.fromParts(owner, dependent);
  };
  const cell = make();
  assert.equal(
    [a.state, b.state, cell.with((two, one) => one.value + two.value)],
    ["shared", "exclusive", 3],
  );
  throws(() => cell.map((two) => two).rebuild(() => {}), TypeError, /fromParts/);
});

test("an awaited write guard is the dependent, and intoOwner releases it", async () => {
  const shared = new AsyncCell(1);
  const reader = shared.borrow();
  const making = SelfCell.createAsync(shared, (cell) => cell.borrowMutAsync());
  reader.dispose();
  const cell = await making;
  cell.withMut((guard) => guard.value++);
  throws(() => cell.rebuild(fail), TypeError, /rebuildAsync/);
  assert.is(shared.state, "exclusive");
  assert.is(cell.intoOwner(), shared);
  assert.equal([shared.peek(), cell.state], [2, "consumed"]);
});

test("the try forms hand the owner back undisposed", async () => {
  const { log, sync } = resources();
  const owner = sync("owner");
  for (const attempt of [SelfCell.tryCreate, SelfCell.tryCreateAsync]) {
    assert.equal(await attempt(owner, fail), { ok: false, error: boom, owner });
    const { ok, cell } = await attempt(owner, ({ name }) => name);
    assert.equal([ok, read(cell), cell.intoOwner()], [true, "owner", owner]);
    cell.dispose();
  }
  assert.equal(log, []);
});

test("bad arguments take nothing over", async () => {
  using guard = new RefCell(1).borrow();
  for (const args of [[], [async () => {}], [fail, "label"]]) {
    throws(() => new SelfCell(guard, ...args), TypeError);
    throws(() => SelfCell.tryCreate(guard, ...args), TypeError);
  }
  await rejects(SelfCell.createAsync(guard), TypeError);
  assert.ok(guard.active);
  const cell = new SelfCell([1], function* (list) {
    yield* list;
  });
  for (const method of ["map", "rebuild"])
    throws(() => cell[method](async () => {}), TypeError, /Use \w+Async/);
  assert.equal(
    cell.withMut((items) => [...items]),
    [1],
  );
});

test("map moves to a new cell, which keeps the old dependent and rebuilds both", async () => {
  const { log, sync } = resources();
  const first = new SelfCell(sync("o"), ({ name }) => sync(`${name}1`), { label: "it" });
  const second = first.map(({ name }, owner) => sync(`${name}2${owner.name}`));
  first.dispose();
  throws(() => first.borrow(), "CELL_CONSUMED", /"it"/);
  const third = await second.mapAsync(async ({ name }) => sync(`${name}3`));
  assert.equal([log, read(third).name, third.label], [[], "o12o3", "it"]);
  await third.rebuildAsync(async () => sync("p"));
  await third.disposeAsync();
  assert.equal(log, ["o12o3", "o12o", "o1", "o", "p12p3", "p12p", "p1", "p"]);
});

test("a failed map disposes everything", () => {
  const { log, sync } = resources();
  throws(() => new SelfCell(sync("owner"), () => sync("dependent")).map(fail), boom);
  assert.equal(log, ["dependent", "owner"]);
});

test("rebuild drops the dependent, then changes or replaces the owner", () => {
  const { log, sync } = resources();
  const cell = new SelfCell({ ...sync("a"), n: 1 }, ({ name, n }) => sync(name + n));
  cell.rebuild((owner) => {
    throws(() => cell.borrow(), "ALREADY_MUTABLY_BORROWED");
    owner.n = log.length + 1;
  });
  cell.rebuild((owner) => owner);
  cell.rebuild(() => ({ ...sync("b"), n: 0 }));
  assert.equal([log, read(cell).name], [["a1", "a2", "a2", "a"], "b0"]);
});

test("a failed rebuild leaves no half-built cell in use, and loses no owner", () => {
  const { log, sync } = resources();
  const cell = new SelfCell(sync("a"), ({ name }) => (name === "bad" ? fail() : name));
  for (const [change, owner] of [
    [fail, "a"],
    [() => sync("bad"), "bad"],
  ]) {
    throws(() => cell.rebuild(change), boom);
    for (const method of ["borrow", "borrowMut", "with", "map"])
      throws(() => cell[method](fail), "NOT_BUILT", /rebuild/);
    assert.equal(
      [cell.borrowOwner().intoInner().name, `${cell}`],
      [owner, "SelfCell(<not built>)"],
    );
  }
  cell.rebuild(() => sync("good"));
  assert.equal([read(cell), log], ["good", ["a", "bad"]]);
});

test("if the dependent's disposer throws, a second intoOwner gives the owner", () => {
  const { log, sync } = resources();
  const cell = new SelfCell(sync("owner"), () => sync("dependent", boom));
  throws(() => cell.intoOwner(), boom);
  throws(() => cell.borrow(), "NOT_BUILT");
  assert.equal([cell.intoOwner().name, log], ["owner", ["dependent"]]);
});

test("what must be awaited is refused by the synchronous forms, which drop nothing", async () => {
  const { log, sync, async } = resources();
  {
    await using file = new SelfCell(async("file"), () => sync("reader"));
    throws(() => file[dispose](), TypeError, /await using/);
    await using stream = new SelfCell(sync("source"), () => async("stream"));
    for (const method of ["dispose", "intoOwner", "rebuild"])
      throws(() => stream[method](fail), TypeError, /asyncDispose/);
    assert.equal([log, read(file).name, read(stream).name], [[], "reader", "stream"]);
  }
  assert.equal(log, ["stream", "source", "reader", "file"]);
});

test("an async-only owner is still closed when a synchronous builder throws", async () => {
  const { log, async } = resources();
  throws(() => new SelfCell(async("file"), fail), boom);
  await sleep();
  assert.equal(log, ["file"]);
});

test("disposeAsync prefers the async disposer, waits for guards, and reports once", async () => {
  const { log, sync, async } = resources();
  const cell = new SelfCell({ ...sync("sync"), ...async("async", boom) }, () => 1);
  const guard = cell.borrow();
  const calls = [observe(cell.disposeAsync()), observe(cell.disposeAsync())];
  await sleep();
  assert.equal([log, calls.map(({ state }) => state)], [[], ["pending", "pending"]]);
  guard.dispose();
  await calls[1].settled;
  assert.equal([log, (await calls[0].settled).error, calls[1].state], [["async"], boom, "granted"]);
  await cell.disposeAsync();
  assert.equal(log, ["async"]);
});

test("prints its dependent", () => {
  const cell = new SelfCell(1, (n) => [n]);
  assert.equal(
    [`${cell}`, inspected(cell), JSON.stringify(cell)],
    ["SelfCell(1)", { SelfCell: [1] }, "[1]"],
  );
  assert.is(
    cell.withMut(() => `${cell}`),
    "SelfCell(<borrowed>)",
  );
  cell.dispose();
  assert.is(`${cell}`, "SelfCell(<consumed>)");
});

test.run();
