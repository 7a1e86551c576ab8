import { AsyncCell, AtomicCell, MuCell, Ref, RefCell, RefMut } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, inspected, sleep, throws } from "../support/checks.js";

for (const [name, Kind] of Object.entries({ RefCell, MuCell, AsyncCell, AtomicCell })) {
  const test = suite(`Cell contract: ${name}`);
  const make = () => new Kind({ n: 1 }, { label: "it" });
  const read = (cell) => cell.with((value) => value.n);

  test("starts free, with its label and tag", () => {
    assert.equal([make().state, make().label, new Kind(1).label], ["free", "it", undefined]);
    assert.is(Object.prototype.toString.call(make()), `[object ${name}]`);
  });

  test("refuses bad options", () => {
    for (const options of [null, "it", { label: 1 }]) throws(() => new Kind(1, options), TypeError);
  });

  test("readers share, and keep a writer out until the last has gone", () => {
    const cell = make();
    const readers = [cell.borrow(), cell.tryBorrow()];
    for (const reader of readers) {
      assert.equal([cell.state, reader.value, read(cell)], ["shared", { n: 1 }, 1]);
      assert.is(cell.tryBorrowMut(), undefined);
      for (const write of ["borrowMut", "withMut", "replace", "replaceWith"]) {
        const error = throws(
          () => cell[write](fail),
          "ALREADY_BORROWED",
          /write to cell "it": it is borrowed by \d reader/,
        );
        assert.equal([error.label, error.name], ["it", "BorrowError"]);
      }
      reader.dispose();
    }
    assert.is(cell.state, "free");
  });

  test("tryMutate writes if the cell is free, and else skips its callback", () => {
    const cell = make();
    const bump = () => cell.tryMutate((value) => value.n++);
    assert.equal(
      [bump(), cell.with(bump), cell.withMut(bump), read(cell)],
      [true, false, false, 2],
    );
    assert.is(
      throws(() => cell.tryMutate(fail), boom),
      boom,
    );
    throws(() => cell.tryMutate(async () => {}), TypeError);
    assert.is(cell.state, "free");
  });

  test("a writer keeps everyone out", () => {
    const cell = make();
    for (const take of ["borrowMut", "tryBorrowMut"]) {
      using writer = cell[take]();
      assert.equal(
        [cell.state, cell.tryBorrow(), cell.tryBorrowMut()],
        ["exclusive", undefined, undefined],
      );
      for (const use of ["borrow", "with", "toJSON"]) {
        throws(() => cell[use](fail), "ALREADY_MUTABLY_BORROWED", /read cell "it": it is mutably/);
      }
      throws(() => cell.borrowMut(), "ALREADY_MUTABLY_BORROWED", /write to/);
      writer.value = { n: writer.value.n + 1 };
    }
    assert.is(read(cell), 3);
  });

  test("hands out the one Ref and the one RefMut", () => {
    using reader = make().borrow();
    using writer = make().borrowMut();
    const kinds = (guard) => [guard instanceof Ref, guard instanceof RefMut];
    assert.equal([...kinds(reader), ...kinds(writer)], [true, false, false, true]);
  });

  test("scopes hold the borrow and return the result", () => {
    const cell = make();
    assert.equal(
      [cell.with(() => cell.state), cell.withMut(() => cell.state)],
      ["shared", "exclusive"],
    );
    assert.is(cell.state, "free");
  });

  test("a guard may outlive the scope that it was taken in", () => {
    const cell = make();
    const guard = cell.with(() => cell.borrow());
    assert.is(cell.state, "shared");
    guard.dispose();
    assert.is(cell.state, "free");
  });

  test("a callback that throws frees the cell and keeps what it wrote", () => {
    const cell = make();
    throws(() => cell.withMut((value) => fail(value.n++)), boom);
    throws(() => cell.with(fail), boom);
    throws(() => cell.replaceWith(fail), boom);
    assert.equal([cell.state, read(cell)], ["free", 2]);
  });

  test("replace and replaceWith return the old value", () => {
    const cell = make();
    assert.equal(cell.replace({ n: 2 }), { n: 1 });
    assert.equal(
      cell.replaceWith(({ n }) => ({ n: n * 10 })),
      { n: 2 },
    );
    assert.equal([cell.replace(null), cell.replace(0)], [{ n: 20 }, null]);
  });

  test("a synchronous scope refuses a callback that would outlive it", () => {
    const cell = make();
    let runs = 0;
    const late = [
      async () => runs++,
      function* () {
        yield runs++;
      },
      async function* () {
        yield runs++;
      },
    ];
    const scopes = ["with", "withMut", "replaceWith", "tryMutate", "tryReplaceWith", "mutateLater"];
    for (const scope of scopes.filter((method) => method in cell)) {
      for (const fn of [...late, late[0].bind(null), undefined, {}]) {
        throws(
          () => cell[scope](fn),
          TypeError,
          typeof fn === "function" ? /outlive.*`using`/ : new RegExp(`^${scope}.. expected`),
        );
        using _reader = cell.borrow();
        throws(() => cell[scope](fn), TypeError);
      }
    }
    assert.equal([runs, cell.state], [0, "free"]);
    const stored = Promise.resolve();
    assert.is(
      cell.with(() => stored),
      stored,
    );
  });

  test("releasing an old guard again leaves the new borrow standing", () => {
    const cell = make();
    const old = cell.borrowMut();
    old.dispose();
    using _current = cell.borrowMut();
    old.dispose();
    assert.is(cell.state, "exclusive");
  });

  test("of two tasks that hold borrowMut across an await, the second fails", async () => {
    const cell = make();
    const task = async (n) => {
      using guard = cell.borrowMut();
      await sleep();
      guard.value.n = n;
    };
    const [first, second] = await Promise.allSettled([task(10), task(20)]);
    assert.equal(
      [first.status, second.reason.code, read(cell)],
      ["fulfilled", "ALREADY_MUTABLY_BORROWED", 10],
    );
  });

  test("downgrade lets readers in and no writer", () => {
    const cell = make();
    const writer = cell.borrowMut();
    writer.value.n = 2;
    const reader = writer.downgrade();
    assert.equal([cell.state, read(cell), cell.tryBorrowMut()], ["shared", 2, undefined]);
    reader.dispose();
    assert.is(cell.state, "free");
  });

  test("undoLeak frees leaked borrows, and no live guard's", () => {
    const cell = make();
    cell.undoLeak();
    const live = cell.borrow();
    assert.equal([cell.borrow().leak(), cell.borrow().leak()], [{ n: 1 }, { n: 1 }]);
    cell.undoLeak();
    cell.undoLeak();
    assert.is(cell.state, "shared");
    live.dispose();
    cell.borrowMut().leak().n = 5;
    assert.is(cell.state, "exclusive");
    cell.undoLeak();
    assert.equal([cell.state, read(cell)], ["free", 5]);
  });

  test("prints without borrowing", () => {
    const cell = new Kind([1, 2]);
    assert.equal([`${cell}`, inspected(cell)], [`${name}(1,2)`, { [name]: [1, 2] }]);
    assert.equal([JSON.stringify({ cell }), cell.state], ['{"cell":[1,2]}', "free"]);
    using _writer = cell.borrowMut();
    assert.equal([`${cell}`, inspected(cell)], [`${name}(<borrowed>)`, `${name}(<borrowed>)`]);
  });

  test.run();
}
