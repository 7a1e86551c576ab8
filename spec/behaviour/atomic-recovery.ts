import { AtomicCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, patched, rejects, throws } from "../support/checks.js";

const test = suite("AtomicCell: recovery");
const attach = (cell, holder?) => AtomicCell.attach(cell.share(), { holder });

function poisoned() {
  const cell = new AtomicCell(new Uint8Array(2));
  attach(cell, 7).borrowMut().leak()[0] = 1;
  cell.recover(7);
  return cell;
}

test("repair lets no one see the torn array", async () => {
  const cell = poisoned();
  let waiter;
  const mend = (array) => {
    assert.equal(
      [attach(cell).tryBorrow(), attach(cell).repair(fail), cell.repair(fail)],
      [undefined, false, false],
    );
    waiter = attach(cell).withAsync(String);
    array.fill(2);
  };
  assert.equal([cell.repair(mend), cell.repair(fail), await waiter], [true, false, "2,2"]);
});

test("a repair that throws or dies leaves the cell poisoned", async () => {
  const cell = poisoned();
  const waiters = [];
  throws(() => cell.repair(async () => {}), TypeError, "repair()");
  throws(() => cell.repair(() => fail(waiters.push(attach(cell).borrowAsync()))), boom);
  await rejects(waiters[0], "POISONED", "repair()");
  const mender = attach(cell, 8);
  throws(() => mender.repair(() => cell.recover(8)), "HOLDER_RECOVERED");
  throws(() => mender.repair(fail), "HOLDER_RECOVERED");
  assert.ok(cell.poisoned);
});

test("holderIds, conflicts and timeouts name the holders", async () => {
  const cell = new AtomicCell(0, { holder: 20 });
  const other = attach(cell);
  const guards = [cell, attach(cell, 3), attach(cell, 3), attach(cell)].map((each) =>
    each.borrow(),
  );
  assert.equal(other.holderIds, [3, 20]);
  const who = "borrowed by holders 20, 3 and a thread with no holder number.";
  const { message } = throws(() => other.borrowMut(), "ALREADY_BORROWED", who);
  assert.not.match(message, "register");
  await rejects(other.borrowMutAsync({ timeout: 0 }), "TIMEOUT", who);
  for (let holder = 30; holder < 40; holder++) guards.push(attach(cell, holder).borrow());
  throws(() => other.borrowMut(), "ALREADY_BORROWED", "and others");
  for (const guard of guards) guard.dispose();
  assert.equal([cell.holderIds, cell.withMut(() => other.holderIds)], [[], [20]]);
  throws(() => new AtomicCell(0, { holder: -1 }), RangeError, "holder");
});

test("a recovered holder that still runs can neither commit nor release, whoever has the lock now", () => {
  // 23 shares the mark of 7, so that only the lock itself can tell.
  for (const [successor, overwriteMark] of [
    [8, false],
    [8, true],
    [7, false],
  ]) {
    for (const [take, end] of [
      ["borrowMut", "dispose"],
      ["borrowMut", "downgrade"],
      ["borrow", "dispose"],
    ]) {
      for (const isSeated of [true, false]) {
        const cell = new AtomicCell("first");
        const zombie = attach(cell, 7);
        const seated = take === "borrow" && !isSeated ? cell.borrow() : undefined;
        const guard = zombie[take]();
        if (take === "borrowMut") guard.value = "stale";
        seated?.dispose();
        assert.ok(cell.recover(7));
        if (overwriteMark) {
          attach(cell, 23).borrow().leak();
          cell.recover(23);
        }
        cell.replace("second");
        const live = attach(cell, successor)[take]();
        throws(() => guard[end](), "HOLDER_RECOVERED", "recover(7)");
        assert.equal(cell.holderIds, [successor]);
        live.dispose();
        throws(() => zombie.borrow(), "HOLDER_RECOVERED");
        assert.equal([cell.state, cell.with(String)], ["free", "second"]);
      }
    }
  }
});

test("a writer that is recovered in the middle of its commit spoils no later one", async () => {
  for (const commits of [0, 1, 2, 3]) {
    const cell = new AtomicCell("0");
    const writer = attach(cell, 7).borrowMut();
    writer.value = "stale and long";
    const { store } = Atomics;
    function stalling(...args) {
      Atomics.store = store;
      cell.recover(7);
      for (let n = 1; n <= commits; n++) cell.replace(`${n}`);
      return store(...args);
    }
    await patched(Atomics, "store", stalling, () =>
      throws(() => writer.dispose(), "HOLDER_RECOVERED"),
    );
    assert.is(cell.with(String), `${commits}`);
  }
});

test("a recovered reader gets no further borrow, and a recovered writer rolls nothing back", () => {
  const cell = new AtomicCell(Uint8Array.of(1), { rollback: true });
  const zombie = attach(cell, 7);
  const reader = zombie.borrow();
  cell.recover(7);
  throws(() => zombie.borrow(), "HOLDER_RECOVERED");
  throws(() => reader.dispose(), "HOLDER_RECOVERED");
  const overtaken = () =>
    fail(
      cell.recover(8),
      cell.repair((array) => array.fill(2)),
    );
  throws(() => attach(cell, 8).withMut(overtaken), AggregateError);
  assert.is(cell.with(String), "2");
});

test("an async wait does not time out on a cell that can be had", async () => {
  const cell = new AtomicCell(1);
  const reader = cell.borrow();
  const writer = attach(cell).withMutAsync(String);
  assert.is(await attach(cell).withAsync(Number, { timeout: 0 }), 1);
  reader.dispose();
  assert.is(await writer, "1");
});

test.run();
