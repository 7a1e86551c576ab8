import {
  AsyncCell,
  AtomicCell,
  Cow,
  LazyCell,
  MuCell,
  OnceCell,
  Ref,
  RefCell,
  SelfCell,
  selfReferencing,
} from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, patched, rejects, throws } from "../support/checks.js";
import { resources } from "../support/resources.js";

const test = suite("copies");

const copiers = [
  (value) => new RefCell(value).clone().peek(),
  (value) => Cow.borrowed(value).intoOwned(),
];

class Point {
  x = [1];
  sum() {
    return this.x[0] + 1;
  }
}
class Ages extends Map {
  unit = "years";
  get [Symbol.toStringTag]() {
    return "Ages";
  }
}

test("an instance keeps its class, and shares nothing with the original", () => {
  for (const copy of copiers) {
    const point = new Point();
    const value = {
      point,
      ages: new Ages([[point, point]]),
      set: new Set([point]),
      bare: Object.create(null),
    };
    const twin = copy(value);
    assert.equal([twin.point.sum(), twin.ages.unit, twin.ages instanceof Ages], [2, "years", true]);
    assert.is.not(twin.point.x, point.x);
    assert.is(twin.ages.get(twin.point), twin.point);
    assert.ok(twin.set.has(twin.point));
    assert.is(Object.getPrototypeOf(twin.bare), null);
  }
});

test("a subclass of Map or Set with its own tag keeps its members, and a copy can be changed", () => {
  class Tags extends Set {
    get [Symbol.toStringTag]() {
      return "Tags";
    }
  }
  const point = new Point();
  const twin = copiers[0]({ tags: new Tags([point]), ages: new Ages([[1, point]]), point, n: 1 });
  assert.equal([twin.tags.has(twin.point), twin.ages.get(1) === twin.point], [true, true]);
  twin.n = 2;
  delete twin.point;
  assert.equal([twin.n, Object.keys(twin)], [2, ["tags", "ages", "n"]]);
});

test("a cell can be cloned beside a reader, and a nested OnceCell keeps its label", async () => {
  const cell = new RefCell([new OnceCell({ label: "it" })]);
  using _reader = cell.borrow();
  const [once] = cell.clone().peek();
  const stuck = once.getOrInitAsync(() => new Promise(() => {}), { timeout: 0 });
  await rejects(stuck, "TIMEOUT", 'cell "it": after 0 ms, its initialiser is still running');
});

test("built-ins, holes, symbols and hidden properties are all kept", () => {
  const mark = Symbol();
  const bytes = Uint8Array.of(1, 2, 3, 4);
  const value = {
    at: new Date(5),
    pattern: /a/g,
    holes: Object.assign(new Array(3), { 1: 1 }),
    tail: bytes.subarray(2),
    view: new DataView(bytes.buffer, 1, 2),
    [mark]: mark,
    ["__proto__"]: 1,
  };
  value.pattern.lastIndex = 1;
  const twin = copiers[0](Object.freeze(Object.defineProperty(value, "hidden", { value: 7 })));
  assert.equal([+twin.at, twin.pattern.flags, twin.pattern.lastIndex], [5, "g", 1]);
  assert.equal([twin.holes.length, Object.keys(twin.holes), [...twin.tail]], [3, ["1"], [3, 4]]);
  assert.equal([twin.view.byteLength, twin.hidden, twin[mark] === mark], [2, 7, true]);
  assert.equal(Object.keys(twin), Object.keys(value));
  assert.is(twin.view.buffer, twin.tail.buffer);
  assert.is.not(twin.tail.buffer, bytes.buffer);
  assert.not.ok(Object.isFrozen(twin));
});

test("a nested cell is cloned as a cell of its kind, with its label", () => {
  for (const copy of copiers) {
    for (const Kind of [RefCell, MuCell, AsyncCell]) {
      const inner = new Kind([1], { label: "inner" });
      const [twin, again] = copy([inner, inner]);
      twin.withMut((list) => list.push(2));
      assert.equal(
        [twin instanceof Kind, twin.label, twin.peek(), inner.peek()],
        [true, "inner", [1, 2], [1]],
      );
      assert.is(again, twin);
    }
  }
});

test("a OnceCell, a LazyCell and a Cow are copied as they stand", () => {
  const [set, forced] = [new OnceCell(), new LazyCell(() => [2])];
  set.set([1]);
  const twin = copiers[0]({
    set,
    forced,
    first: forced.value,
    unset: new OnceCell(),
    lazy: new LazyCell(() => 3),
    cow: Cow.owned([4]),
  });
  assert.equal(
    [twin.set.get(), twin.unset.isSet, twin.lazy.isSet, twin.lazy.value],
    [[1], false, false, 3],
  );
  assert.equal([twin.cow.value, twin.cow.isOwned], [[4], true]);
  assert.is(twin.forced.value, twin.first);
  assert.is.not(twin.first, forced.value);
});

test("a value that leads back to its cell leads, in the clone, to the clone", () => {
  const cell = new RefCell({});
  cell.withMut((it) => Object.assign(it, { cell }));
  const twin = cell.clone();
  assert.is(twin.peek().cell, twin);
});

test("a list deeper than the call stack is copied", () => {
  let list = null;
  for (let length = 0; length < 20_000; length++) list = { next: list };
  let length = 0;
  for (let node = copiers[1](list); node; node = node.next) length++;
  assert.is(length, 20_000);
});

test("what cannot be copied is refused, and no borrow is left", () => {
  const busy = new RefCell(1);
  using _writer = busy.borrowMut();
  using guard = Ref.of(1);
  for (const [inner, expected, pattern] of [
    [busy, "ALREADY_MUTABLY_BORROWED"],
    [guard, TypeError, /copy the Ref inside/],
    [new AtomicCell(1), TypeError, /copy the AtomicCell inside/],
  ]) {
    const cell = new RefCell({ inner });
    throws(() => cell.clone(), expected, pattern);
    assert.is(cell.state, "free");
  }
  assert.throws(
    () => new RefCell({ fail }).clone(),
    (error) => error.name === "DataCloneError",
  );
});

test("a hidden property that cannot be copied is left out, and all else is kept", () => {
  const [kept, lost, twice] = [Symbol(), Symbol(), Symbol()];
  const shared = { n: 1 };
  const machinery = { shared, inner: { [kept]: 1 }, deep: [fail] };
  class Store {
    shared = [shared];
    get size() {
      return this.shared.length;
    }
  }
  const store = Object.defineProperties(new Store(), {
    [lost]: { value: machinery },
    [twice]: { value: machinery },
    method: { value: fail },
    size: { get: () => 1 },
    broken: { get: fail },
    computed: { get: () => 7 },
    [kept]: { value: { shared, inner: machinery.inner } },
  });
  for (const copy of copiers) {
    const twin = copy(store);
    assert.equal(Reflect.ownKeys(twin).map(String), ["shared", "computed", "Symbol()"]);
    assert.is(twin[kept].shared, twin.shared[0]);
    twin.shared.push(2);
    assert.equal([twin.size, twin.computed, twin[kept].inner[kept]], [2, 7, 1]);
  }
  const busy = new RefCell(1);
  using _writer = busy.borrowMut();
  throws(() => copiers[1]({ [kept]: busy }), "ALREADY_MUTABLY_BORROWED");
});

test("an own getter is copied as its value, unless it stands in front of its class's getter", () => {
  class Lazy extends Error {
    get total() {
      return "class";
    }
  }
  const getter = { get: () => "own" };
  const error = Object.defineProperties(new Lazy(), { message: getter, total: getter });
  const { message, total } = new RefCell(error).clone().peek();
  assert.equal([message, total], ["own", "class"]);
});

test("an error keeps its class, stack, cause and data, and loses only its functions", () => {
  class Invalid extends TypeError {
    issues = [new Point()];
    addIssue = (issue) => this.issues.push(issue);
  }
  const error = new Invalid("bad", { cause: new Point() });
  const twin = copiers[0](error);
  assert.equal(
    [twin instanceof Invalid, twin.message, twin.stack, twin.cause.sum(), twin.issues[0].sum()],
    [true, "bad", error.stack, 2, 2],
  );
  assert.equal(Object.keys(twin), ["issues"]);
});

test("objects with a tag are copied as any others, with one try of structuredClone at most", async () => {
  class Tagged {
    get [Symbol.toStringTag]() {
      return "Tagged";
    }
  }
  const parent = { [Symbol.toStringTag]: "Parent", children: [] };
  for (let n = 0; n < 50; n++) {
    parent.children.push(Object.assign(new Tagged(), { parent }), new Error("", { cause: parent }));
  }
  let tries = 0;
  const clone = structuredClone;
  const counting = (value) => ++tries && clone(value);
  const twin = await patched(globalThis, "structuredClone", counting, () => copiers[1](parent));
  assert.equal([tries, twin.children[0] instanceof Tagged], [1, true]);
  assert.ok(twin.children.every((child) => (child.parent ?? child.cause) === twin));
});

test("a SelfCell's clone is built again, from a copy of the owner", () => {
  const cell = new SelfCell({ list: [1] }, (owner) => owner.list, { label: "list" }).map(
    (list) => ({ list }),
  );
  using twin = cell.clone();
  twin.withMut(({ list }) => list.push(2));
  assert.equal([twin.label, twin.with((_, owner) => owner.list)], ["list", [1, 2]]);
  assert.equal(cell.intoOwner(), { list: [1] });
});

test("a disposable owner needs a copy function that makes another", () => {
  const { log, sync } = resources();
  const cell = selfReferencing()
    .field("view", ({ file }) => sync(`view of ${file.name}`))
    .build({ file: sync("a"), lock: sync("lock") });
  throws(() => cell.clone(), TypeError, /function that copies the disposable owner/);
  throws(
    () => cell.clone((heads) => ({ ...heads, file: sync("spare") })),
    TypeError,
    /the same one/,
  );
  throws(() => cell.clone(fail), boom);
  cell.clone(() => ({ file: sync("b") })).dispose();
  assert.equal([log, cell.state], [["spare", "view of b", "b"], "free"]);
});

test("a SelfCell is not cloned under a writer, without a builder, or past an await", async () => {
  const cell = await SelfCell.createAsync([1], async (list) => list.length);
  throws(() => cell.clone(), TypeError, /cloneAsync/);
  throws(() => cell.clone(5), TypeError, /function/);
  throws(() => SelfCell.fromParts(1, 2).clone(), TypeError, /fromParts/);
  assert.is((await cell.cloneAsync(async (list) => [...list, 2])).toJSON(), 2);
  assert.is((await cell.cloneAsync()).toJSON(), 1);
  using _ = cell.borrowMut();
  await rejects(cell.cloneAsync(), "ALREADY_MUTABLY_BORROWED");
});

test("a private head is seen by builders and by no borrow, and is disposed with the rest", () => {
  const { log, sync } = resources();
  const Signed = selfReferencing()
    .privateHead("key")
    .field("signature", ({ text, key }) => text + key.name);
  const cell = Signed.build({ text: "a", key: sync("k") });
  assert.equal(cell.borrowOwner().intoInner(), { text: "a" });
  assert.equal(
    cell.withMut((fields, heads) => [fields, heads]),
    [{ signature: "ak" }, { text: "a" }],
  );
  cell.dispose();
  assert.equal(log, ["k"]);
  assert.equal(Signed.build({ text: "a", key: "k" }).clone().intoOwner(), { text: "a", key: "k" });
  throws(() => Signed.build({ text: "a", kee: "k" }), TypeError, /private head "key"/);
  throws(() => Signed.privateHead(1), TypeError, /name of a head/);
});

test("cloneAsync awaits the copy, and refuses the same owner too", async () => {
  const { log, sync } = resources();
  const cell = new SelfCell(sync("a"), ({ name }) => name);
  await rejects(
    cell.cloneAsync(async (owner) => owner),
    TypeError,
    /the same one/,
  );
  await (await cell.cloneAsync(async () => sync("b"))).disposeAsync();
  assert.equal(log, ["b"]);
});

test.run();
