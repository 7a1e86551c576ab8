import { MuCell, Ref, RefCell, RefMut } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, inspected, throws } from "../support/checks.js";
import { dispose, resources } from "../support/resources.js";

const test = suite("guards");

/** Each consuming method, with arguments that suit the value `[1, 2]`. */
const CONSUMING = {
  map: [0],
  filterMap: [0],
  tryMap: [0],
  flatMap: [() => Ref.of(1)],
  mapSplit: [0, 1],
  splitAt: [1],
  slice: [0, 1],
  transpose: [],
  move: [],
  leak: [],
  intoInner: [],
  intoSplit: [],
  downgrade: [],
};

function* everyCall() {
  for (const take of ["borrow", "borrowMut"]) {
    for (const [method, args] of Object.entries(CONSUMING)) {
      if (method === "downgrade" && take === "borrow") continue;
      const cell = new RefCell([1, 2], { label: "pair" });
      const guard = cell[take]();
      yield { cell, guard, method, call: () => guard[method](...args) };
    }
  }
}

test("rule 1: a consuming method moves the borrow into its result", () => {
  for (const { cell, guard, method, call } of everyCall()) {
    const result = call();
    assert.is(guard.active, false, method);
    throws(() => guard.value, "GUARD_MOVED", /cell "pair": the guard was moved/);
    guard.dispose();
    assert.is(cell.state === "free", method === "intoInner", method);
    if (method === "leak") cell.undoLeak();
    else if (method !== "intoInner") (method === "intoSplit" ? result[1] : result).dispose();
    assert.is(cell.state, "free", method);
  }
});

for (const [code, end] of [
  ["GUARD_RELEASED", "dispose"],
  ["GUARD_MOVED", "move"],
]) {
  test(`every method of an ended guard throws ${code} and changes no count`, () => {
    for (const { cell, guard, method, call } of everyCall()) {
      using _successor = guard[end]() ?? cell.borrow();
      assert.is(throws(call, code, `call ${method}() on a guard of`).label, "pair");
      throws(() => guard.value, code, "Cannot read");
      throws(() => Object.assign(guard, { value: [] }), code, "Cannot write to");
      throws(() => JSON.stringify(guard), code);
      if (guard instanceof Ref) throws(() => guard.clone(), code, "call clone()");
      guard[dispose]();
      assert.is(cell.borrowCount, 1);
    }
  });
}

test("rule 1: both ways of writing `using` are right", () => {
  const cell = new RefCell({ a: 1 });
  {
    using whole = cell.borrow();
    using part = whole.map("a");
    using chained = cell.borrow().map((value) => value.a);
    assert.equal([part.value, chained.value, part.active, cell.borrowCount], [1, 1, true, 2]);
  }
  assert.is(cell.state, "free");
});

test("rule 1: a guard counts as moved while its callback runs", () => {
  for (const method of ["map", "filterMap", "flatMap", "mapSplit"]) {
    const cell = new RefCell([]);
    const guard = cell.borrowMut();
    const meddle = () => {
      guard.dispose();
      assert.is(cell.state, "exclusive");
      return guard.value;
    };
    throws(() => guard[method](meddle), "GUARD_MOVED");
    assert.is(cell.state, "free");
  }
});

test("rule 2: a call that throws releases the borrow and rethrows", () => {
  const calls = [
    ...["map", "filterMap", "flatMap", "mapSplit"].map((method) => [method, [fail], boom]),
    ...["map", "filterMap", "tryMap", "mapSplit"].flatMap((method) =>
      [undefined, null, {}, "__proto__"].map((bad) => [method, [bad], TypeError]),
    ),
    ["map", [() => 1, "not a setter"], TypeError],
    ["map", [0, () => {}], TypeError],
    ["mapSplit", [0, "__proto__"], TypeError],
    ["mapSplit", [() => "ab"], TypeError],
    ["flatMap", [() => 1], TypeError],
    ["flatMap", ["key"], TypeError],
    ["slice", [3], RangeError],
    ["splitAt", [3], RangeError],
  ];
  for (const take of ["borrow", "borrowMut"]) {
    for (const [method, args, expected] of calls) {
      const cell = new RefCell([1, 2]);
      throws(() => cell[take]()[method](...args), expected);
      assert.is(cell.state, "free", method);
    }
  }
});

test("rule 2: if the release throws as well, both errors arrive", () => {
  const closing = new Error("closing");
  const guard = Ref.of(1, resources().sync("lease", closing));
  assert.equal(throws(() => guard.map(fail), AggregateError).errors, [boom, closing]);
});

test("rule 3: only null and undefined are absent", () => {
  for (const value of [0, "", false, Number.NaN, null, undefined]) {
    const cell = new RefCell({ value });
    const present = value !== null && value !== undefined;
    const lookups = [
      (guard) => guard.filterMap("value"),
      (guard) => guard.filterMap((all) => all.value),
      (guard) => guard.map("value").transpose(),
    ];
    for (const lookup of lookups) {
      using found = lookup(cell.borrow());
      assert.is(cell.borrowCount, present ? 1 : 0);
      assert.ok(present ? Object.is(found.value, value) : found === undefined);
    }
    using attempt = cell.borrow().tryMap("value");
    assert.is(attempt.ok, present);
  }
});

test("tryMap hands the borrow back, with what was thrown", () => {
  const cell = new RefCell({ a: 1 });
  for (const [selector, error] of [
    ["b", undefined],
    [fail, boom],
  ]) {
    using attempt = cell.borrowMut().tryMap(selector);
    assert.equal([attempt.ok, attempt.error, cell.state], [false, error, "exclusive"]);
    attempt.guard.value = { a: attempt.guard.value.a + 1 };
  }
  {
    using hit = cell.borrowMut().tryMap("a");
    hit.guard.value *= 10;
  }
  assert.equal(cell.intoInner(), { a: 30 });
});

test("clone counts a reader, and only a Ref has it", () => {
  const cell = new RefCell(1);
  const first = cell.borrow();
  const second = first.clone();
  assert.equal([first.value, cell.borrowCount], [1, 2]);
  first.dispose();
  throws(() => Object.assign(second, { value: 2 }), "NOT_ASSIGNABLE");
  throws(() => second.downgrade(), TypeError, /RefMut/);
  using writer = cell.borrowMut();
  throws(() => writer.clone(), TypeError, /Ref/);
  assert.equal([writer.value, cell.borrowCount], [1, 1]);
});

test("Ref.of disposes its lease once, after the last derived guard", () => {
  const { log, sync } = resources();
  const guard = Ref.of({ a: 1, b: 2 }, sync("lease"));
  const parts = guard.clone().mapSplit("a", "b");
  guard.dispose();
  parts[0].dispose();
  assert.equal([log, parts[1].value], [[], 2]);
  parts.dispose();
  parts.dispose();
  assert.equal(log, ["lease"]);
});

test("RefMut.of keeps its lease through a downgrade", () => {
  const { log, sync } = resources();
  const reader = RefMut.of([1], sync("lease")).downgrade();
  assert.equal([log, reader.value], [[], [1]]);
  reader.dispose();
  assert.equal(log, ["lease"]);
});

test("guards come only from cells and from `of`", () => {
  for (const Kind of [Ref, RefMut]) {
    throws(() => new Kind(1), TypeError, new RegExp(`${Kind.name}\\.of`));
    for (const lease of [null, {}, () => {}])
      throws(() => Kind.of(1, lease), TypeError, /Disposable/);
    assert.not({ [Symbol.toStringTag]: Kind.name } instanceof Kind);
  }
  assert.equal([Ref.name, RefMut.name], ["Ref", "RefMut"]);
});

test("intoSplit is the inverse of Ref.of", () => {
  const cell = new RefCell("text");
  const rebuilt = Ref.of(...cell.borrow().intoSplit());
  assert.equal([rebuilt.value, cell.state], ["text", "shared"]);
  assert.equal([rebuilt.intoInner(), cell.state], ["text", "free"]);
});

test("move takes a guard out of a `using` scope", () => {
  const cell = new RefCell(1);
  const take = () => {
    using guard = cell.borrowMut();
    return guard.move();
  };
  using taken = take();
  taken.value = 2;
  assert.equal([cell.state, taken.intoInner(), cell.peek()], ["exclusive", 2, 2]);
});

test("rule 7: flatMap releases the inner borrow, then the outer, after the last guard", () => {
  const { log, sync } = resources();
  const guard = Ref.of(1, sync("outer"))
    .flatMap((a) => Ref.of(a + 1, sync("middle")).flatMap((b) => Ref.of(b + 1, sync("inner"))))
    .flatMap((c) => Ref.of([c], sync("innermost")));
  const clone = guard.clone().map(0);
  guard.dispose();
  assert.equal([log, clone.value], [[], 3]);
  clone.dispose();
  assert.equal(log, ["innermost", "inner", "middle", "outer"]);
});

test("flatMap takes the inner guard's kind, place and label", () => {
  const inner = new RefCell(1, { label: "inner" });
  const outer = new RefCell({ inner });
  const writer = outer.borrow().flatMap((value) => value.inner.borrowMut());
  writer.value = 2;
  const reader = writer.downgrade();
  assert.equal([outer.state, inner.state, inner.peek()], ["shared", "shared", 2]);
  reader.leak();
  assert.is(throws(() => reader.value, "GUARD_MOVED").label, "inner");
  inner.undoLeak();
  assert.equal([outer.state, inner.state], ["shared", "free"]);
  outer.undoLeak();
  assert.equal([outer.borrow().flatMap(() => undefined), outer.state], [undefined, "free"]);
});

test("flatMap releases the outer borrow even if releasing the inner throws", () => {
  const cell = new RefCell(1);
  const guard = cell.borrow().flatMap(() => Ref.of(2, resources().sync("inner", boom)));
  throws(() => guard.dispose(), boom);
  assert.is(cell.state, "free");
});

test("rule 8: printing never throws and changes no count", () => {
  const cell = new RefCell(7);
  const guard = cell.borrowMut();
  assert.equal(
    [`${guard}`, inspected(guard), JSON.stringify([guard])],
    ["RefMut(7)", { RefMut: 7 }, "[7]"],
  );
  const reader = guard.downgrade();
  assert.equal([`${reader}`, cell.borrowCount], ["Ref(7)", 1]);
  reader.dispose();
  assert.equal([`${guard}`, inspected(reader)], ["RefMut(<moved>)", "Ref(<released>)"]);
  assert.is(`${new RefCell(Object.create(null))}`, "RefCell(<object>)");
  assert.is(`${new RefCell(Symbol("s"))}`, "RefCell(Symbol(s))");
});

test("rule 8: JSON is that of the value", () => {
  const values = { date: new Date(0), none: undefined, nil: null, own: { toJSON: (key) => key } };
  const cells = Object.entries(values).map(([key, value]) => [key, new RefCell(value)]);
  assert.is(JSON.stringify(Object.fromEntries(cells)), JSON.stringify(values));
});

test("a dispose that was bound early still runs the writes queued since", () => {
  const cell = new MuCell([]);
  const reader = cell.borrow();
  const release = reader.dispose.bind(reader);
  cell.mutateLater((list) => list.push("later"));
  release();
  release();
  assert.equal([cell.peek(), cell.state], [["later"], "free"]);
});

test("dispose is an ordinary method, as a test's spies expect", () => {
  const { value, writable, configurable } = Object.getOwnPropertyDescriptor(
    Ref.prototype,
    "dispose",
  );
  assert.equal([typeof value, writable, configurable], ["function", true, true]);
});

test("dispose can be wrapped as a method can, and `using` calls the wrapper", () => {
  const cell = new RefCell(1);
  const calls = [];
  {
    using guard = cell.borrow();
    guard.dispose = function () {
      calls.push(cell.state);
      Ref.prototype.dispose.call(this);
    };
  }
  assert.equal([calls, cell.state], [["shared"], "free"]);
});

test("a replaced dispose can be replaced again, and removed", () => {
  const cell = new RefCell(0);
  const guard = cell.borrow();
  guard.dispose = fail;
  guard.dispose = () => "second";
  assert.is(guard.dispose(), "second");
  delete guard.dispose;
  guard.dispose();
  assert.is(cell.state, "free");
});

test("an object is not a guard for having one of a guard's members", () => {
  for (const lookalike of [{ intoSplit: fail }, { [Symbol.toStringTag]: "Ref" }]) {
    assert.not.ok(lookalike instanceof Ref);
    throws(() => Ref.of(1).flatMap(() => lookalike), TypeError, "to return a guard");
  }
});

test.run();
