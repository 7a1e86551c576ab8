import { RefCell, RefMut } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, throws } from "../support/checks.js";
import { resources } from "../support/resources.js";

const test = suite("projections");

/** Assigns through the guard that `project` makes, and returns what the cell then holds. */
function assign(value, project, next) {
  const cell = new RefCell(value);
  {
    using guard = project(cell.borrowMut());
    guard.value = next;
  }
  return cell.intoInner();
}

test("rule 4: keys, transpose and move write through", () => {
  const symbol = Symbol();
  assert.equal(
    assign({ a: { b: 1 } }, (guard) => guard.map("a").map("b"), 2),
    { a: { b: 2 } },
  );
  assert.equal(
    assign([1], (guard) => guard.filterMap(0).move(), 2),
    [2],
  );
  assert.is(assign({}, (guard) => guard.map(symbol), 2)[symbol], 2);
  assert.is(
    assign(1, (guard) => guard.transpose(), undefined),
    undefined,
  );
});

test("rule 4: a getter and a setter write through, and the guard shows what was stored", () => {
  const cell = new RefCell(new Map([["n", 1]]));
  for (const method of ["map", "filterMap", "tryMap"]) {
    using result = cell.borrowMut()[method](
      (map) => map.get("n"),
      (map, n) => map.set("n", Math.min(n, 5)),
    );
    const guard = result.guard ?? result;
    guard.value += 2;
    assert.ok(guard.value <= 5);
  }
  assert.is(cell.peek().get("n"), 5);
});

test("rule 4: a write inside a getter's copy goes back through every setter", () => {
  const parsed = (guard, key) =>
    guard.map(
      (host) => JSON.parse(host[key]),
      (host, next) => Object.assign(host, { [key]: JSON.stringify(next) }),
    );
  const start = { outer: JSON.stringify({ inner: JSON.stringify({ list: [1] }) }) };
  const end = assign(
    start,
    (guard) => parsed(parsed(guard, "outer"), "inner").map("list").map(0),
    2,
  );
  assert.equal(JSON.parse(JSON.parse(end.outer).inner), { list: [2] });
});

test("a setter is not called for a write inside the very object that its getter gives", () => {
  const project = (guard) => guard.map((all) => all.list, fail).map(0);
  assert.equal(assign({ list: [1] }, project, 2), { list: [2] });
});

test("a write that is refused leaves the guard live and its value as it was", () => {
  using lens = new RefCell([1]).borrowMut().map((list) => list[0], fail);
  throws(() => Object.assign(lens, { value: 2 }), boom);
  using frozen = new RefCell(Object.freeze([1])).borrowMut().map(0);
  throws(() => Object.assign(frozen, { value: 2 }), TypeError);
  using beyond = new RefCell(new Uint8Array(1)).borrowMut().map(1);
  throws(() => Object.assign(beyond, { value: 2 }), RangeError);
  assert.equal([lens.value, frozen.value, beyond.value], [1, 1, undefined]);
  assert.is(assign(new Uint8Array(1), (guard) => guard.map(0), 7)[0], 7);
});

test("rule 4: what cannot write back is not assignable, and its keys are again", () => {
  const projections = [
    (guard) => guard.map((list) => list),
    (guard) =>
      guard
        .filterMap((list) => list)
        .transpose()
        .move(),
    (guard) => guard.tryMap((list) => list).guard,
    (guard) => guard.mapSplit((list) => [list])[0],
    (guard) => guard.slice(0),
    (guard) => guard.splitAt(1).at(0),
    (guard) => RefMut.of(...guard.intoSplit()),
  ];
  for (const project of projections) {
    const cell = new RefCell([1]);
    const fixed = project(cell.borrowMut());
    throws(
      () => Object.assign(fixed, { value: [] }),
      "NOT_ASSIGNABLE",
      /map\("key"\) or map\(get, set\)/,
    );
    using element = fixed.map(0);
    element.value = 2;
    assert.ok(element instanceof RefMut);
    assert.is(element.intoInner(), 2);
  }
});

test("a shared guard stays shared through every projection", () => {
  using guard = new RefCell({ a: [1] })
    .borrow()
    .map("a")
    .map((list) => list, fail)
    .map(0);
  throws(() => Object.assign(guard, { value: 2 }), "NOT_ASSIGNABLE");
});

test("rule 4: keys may be users' text", () => {
  class Point {
    get x() {
      return 1;
    }
  }
  const lookup = (value, key) => new RefCell(value).borrow().filterMap(key)?.intoInner();
  for (const key of ["constructor", "toString", "hasOwnProperty", "valueOf"]) {
    assert.equal(
      [lookup({}, key), lookup(new Point(), key), lookup({ [key]: 1 }, key)],
      [undefined, undefined, 1],
    );
    assert.equal(Object.keys(assign({}, (guard) => guard.map(key), 1)), [key]);
  }
  assert.equal([lookup(new Point(), "x"), lookup("abc", "length")], [1, 3]);
  assert.is(lookup({ valueOf: Object.prototype.valueOf }, "valueOf"), Object.prototype.valueOf);
});

test("rule 5: a split holds the borrow until its last part is released", () => {
  const cell = new RefCell({ a: 1, b: 2, c: 3 });
  const parts = cell.borrowMut().mapSplit("a", "b", "c");
  const [a, b] = parts;
  [a.value, b.value] = [b.value, a.value];
  const kept = b.move();
  assert.is(cell.borrowCount, 3);
  parts.dispose();
  assert.equal([cell.state, cell.borrowCount], ["exclusive", 1]);
  kept.dispose();
  assert.equal(cell.intoInner(), { a: 2, b: 1, c: 3 });
});

test("rule 5: one key is a split of one part", () => {
  const cell = new RefCell({ a: 1 });
  {
    using parts = cell.borrowMut().mapSplit("a");
    parts[0].value++;
    assert.is(parts.length, 1);
  }
  assert.equal(cell.intoInner(), { a: 2 });
});

test("rule 5: no parts, no borrow", () => {
  const cell = new RefCell({});
  for (const args of [[], [() => []]]) {
    using parts = cell.borrowMut().mapSplit(...args);
    assert.equal([parts.length, cell.state], [0, "free"]);
  }
});

test("a split releases every part, also holes and parts taken out of its array", () => {
  const cell = new RefCell({});
  const parts = cell.borrow().mapSplit(() => new Array(3));
  assert.is(parts.pop().value, undefined);
  parts.dispose();
  assert.is(cell.state, "free");
});

test("disposing a split passes on an error from the release", () => {
  const parts = RefMut.of([1, 2], resources().sync("lease", boom)).mapSplit(0, 1);
  throws(() => parts.dispose(), boom);
});

test("rule 5: a mutable split refuses overlap, and a shared one does not", () => {
  const bytes = new Uint8Array(16);
  const shared = {};
  const value = { a: shared, b: shared, 1: "one", bytes };
  const overlapping = [
    [1, "1"],
    ["missing", "missing"],
    ["a", "b"],
    [(all) => [all, all[1]]],
    [() => [fail, fail]],
    [() => [bytes.subarray(8), bytes.subarray(0, 2), bytes.subarray(4, 9)]],
    [() => [new Uint32Array(bytes.buffer, 0, 1), new DataView(bytes.buffer, 3, 1)]],
    [() => [bytes.buffer, bytes.subarray(1)]],
  ];
  const cell = new RefCell(value, { label: "all" });
  for (const args of overlapping) {
    throws(() => cell.borrowMut().mapSplit(...args), "OVERLAPPING_SPLIT", /split cell "all"/);
    assert.is(cell.state, "free");
    using parts = cell.borrow().mapSplit(...args);
    assert.is(cell.borrowCount, parts.length);
  }
  const disjoint = [
    [1, 1, null, null],
    [bytes.subarray(8), bytes.subarray(0, 8), bytes.subarray(3, 3), new Uint8Array(16)],
  ];
  for (const given of disjoint) {
    using parts = cell.borrowMut().mapSplit(() => given);
    assert.equal(
      parts.map((part) => part.value),
      given,
    );
  }
});

test("rule 5: a repeat is found among few parts and among many", () => {
  for (const count of [2, 8, 9, 30]) {
    const cell = new RefCell(Array.from({ length: count }, () => ({})));
    const keys = [...cell.peek().keys()];
    cell
      .borrowMut()
      .mapSplit(...keys)
      .dispose();
    const parts = new RegExp(`parts 1 and ${count} are`);
    throws(() => cell.borrowMut().mapSplit(...keys, "1"), "OVERLAPPING_SPLIT", parts);
    throws(() => cell.borrowMut().mapSplit((all) => [...all, all[1]]), "OVERLAPPING_SPLIT", parts);
    assert.is(cell.state, "free");
  }
});

test("rule 5: a part cannot downgrade beside a live sibling", () => {
  const cell = new RefCell([1, 2, 3]);
  const [a, b, c] = cell.borrowMut().mapSplit(0, 1, 2);
  c.dispose();
  throws(() => a.downgrade(), "OVERLAPPING_SPLIT", /downgrade/);
  assert.equal([cell.state, cell.borrowCount], ["exclusive", 1]);
  using reader = b.downgrade();
  assert.equal([cell.state, reader.value], ["shared", 2]);
});

test("rule 6: slices of a typed array are views", () => {
  const cell = new RefCell(new Uint16Array([1, 2, 3, 4]));
  {
    using halves = cell.borrowMut().slice(1).splitAt(1);
    halves[0].value.fill(8);
    halves[1].value.fill(9);
  }
  assert.equal([...cell.peek()], [1, 8, 9, 9]);
  assert.is(cell.borrow().slice(0, 1).intoInner().buffer, cell.peek().buffer);
});

test("rule 6: a mutable slice of an array is a window on it", () => {
  const edits = [
    [(list) => list.sort(), [9, 1, 2, 3, 0]],
    [(list) => list.reverse(), [9, 2, 1, 3, 0]],
    [(list) => list.fill(7), [9, 7, 7, 7, 0]],
    [(list) => list.copyWithin(0, 2), [9, 2, 1, 2, 0]],
    [(list) => list[1]++, [9, 3, 2, 2, 0]],
  ];
  for (const [edit, expected] of edits) {
    const cell = new RefCell([9, 3, 1, 2, 0]);
    const guard = cell.borrowMut().slice(1).slice(0, 3);
    edit(guard.value);
    assert.ok(Array.isArray(guard.value));
    assert.equal([...guard.value], expected.slice(1, 4));
    assert.equal([guard.value.length, guard.value[3], guard.value[-1]], [3, undefined, undefined]);
    guard.dispose();
    assert.equal(cell.peek(), expected);
  }
});

test("rule 6: a window reads the array as it is now", () => {
  const list = [1, 2, 3];
  using guard = RefMut.of(list).slice(1);
  list[1] = 20;
  assert.equal([...guard.value], [20, 3]);
});

test("rule 6: freezing a window, or redefining an element, is refused and erases nothing", () => {
  const descriptors = [{ enumerable: true }, { get: () => 0 }, { value: 0, writable: false }];
  const edits = descriptors.map((each) => (list) => Object.defineProperty(list, 0, each));
  for (const edit of [Object.freeze, Object.seal, ...edits]) {
    const cell = new RefCell([1, 2, 3, 4]);
    const guard = cell.borrowMut().slice(1, 3);
    throws(() => edit(guard.value), TypeError, /slice/);
    guard.dispose();
    assert.equal(cell.peek(), [1, 2, 3, 4]);
  }
});

test("rule 6: a window cannot change length, and trying moves nothing", () => {
  const cell = new RefCell([1, 2, 3, 4]);
  const guard = cell.borrowMut().slice(1, 3);
  const list = guard.value;
  for (const method of ["push", "pop", "shift", "unshift", "splice"])
    throws(() => list[method](0, 1), TypeError);
  for (const key of ["length", 2, -1, "name"])
    throws(() => Object.assign(list, { [key]: 2 }), TypeError, /slice cannot change shape/);
  throws(() => delete list[0], TypeError);
  guard.dispose();
  assert.equal(cell.peek(), [1, 2, 3, 4]);
});

test("rule 6: strings slice on a Ref only, and other values not at all", () => {
  const text = new RefCell("hello");
  {
    using parts = text.borrow().splitAt(2);
    using list = new RefCell([1, 2, 3]).borrow().slice(1, 2);
    assert.equal([parts[0].value, parts[1].value, list.value], ["he", "llo", [2]]);
  }
  throws(() => text.borrowMut().slice(1), TypeError, /string/);
  for (const value of [{ length: 1 }, null, new DataView(new ArrayBuffer(1))]) {
    throws(() => new RefCell(value).borrow().slice(0), TypeError, /array/);
  }
});

test("rule 6: bounds are checked", () => {
  const cell = new RefCell([1, 2]);
  for (const bounds of [
    [-1],
    [3],
    [2, 1],
    [0, 3],
    [0.5],
    [0, 1.5],
    [Number.NaN],
    [],
    ["0"],
    [0, null],
  ]) {
    throws(() => cell.borrow().slice(...bounds), RangeError, /to 2, but got/);
  }
  for (const bounds of [[0, 0], [2], [2, 2]])
    assert.equal(
      cell
        .borrow()
        .slice(...bounds)
        .intoInner(),
      [],
    );
});

test("a write through a setter goes back into the copy that an outer getter gave", () => {
  const inner = (guard) =>
    guard
      .map(
        (it) => JSON.parse(it.text),
        (it, next) => Object.assign(it, { text: JSON.stringify(next) }),
      )
      .map(
        (it) => it.n,
        (it, n) => Object.assign(it, { n }),
      );
  assert.equal(assign({ text: '{"n":1}' }, inner, 2), { text: '{"n":2}' });
});

test("a key finds a class's method, but no inherited constructor of any type", () => {
  const read = (value, key) => new RefCell(value).borrow().map(key).intoInner();
  assert.is(read([], "push"), Array.prototype.push);
  assert.is(read(Object.create({ constructor: 1 }), "constructor"), undefined);
  throws(() => read(undefined, "x"), TypeError, 'with the key "x", but got undefined');
});

test("two symbols with one description are two keys of a split", () => {
  const [a, b] = [Symbol("key"), Symbol("key")];
  using parts = new RefCell({ [a]: 1, [b]: 2 }).borrowMut().mapSplit(a, b);
  assert.equal(
    parts.map((part) => part.value),
    [1, 2],
  );
});

test("in a split by several selectors, a function picks one part", () => {
  using parts = new RefCell({ a: [1], b: 2 }).borrow().mapSplit((it) => it.a, "b");
  assert.equal(
    parts.map((part) => part.value),
    [[1], 2],
  );
});

test("a reader's slice is a plain array", () => {
  using part = new RefCell([1, 2, 3]).borrow().slice(1);
  assert.equal([part.value, Object.isExtensible(part.value)], [[2, 3], true]);
});

test.run();
