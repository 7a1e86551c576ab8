import { AsyncCell } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, observe, patched, rejects, throws } from "../support/checks.js";

const test = suite("AsyncCell");

test("while anyone waits, the synchronous forms refuse", async () => {
  const cell = new AsyncCell(0, { label: "it" });
  const reader = cell.borrow();
  const writer = cell.borrowMutAsync();
  assert.equal([cell.waiting, cell.tryBorrow(), cell.tryBorrowMut()], [1, undefined, undefined]);
  throws(() => cell.with(fail), "CONTENDED", /read cell "it".*borrowAsync\(\), or clone/);
  throws(() => cell.borrowMut(), "CONTENDED", /borrowMutAsync/);
  assert.is(reader.clone().intoInner(), 0);
  reader.dispose();
  throws(() => cell.borrow(), "ALREADY_MUTABLY_BORROWED");
  (await writer).dispose();
  assert.equal([cell.waiting, cell.intoInner()], [0, 0]);
  await rejects(cell.borrowAsync(), "CELL_CONSUMED");
});

test("a waiter gets the value as it is when its turn comes", async () => {
  const cell = new AsyncCell("old");
  const writer = cell.borrowMut();
  const reader = cell.borrowAsync();
  writer.value = "new";
  writer.dispose();
  assert.is((await reader).intoInner(), "new");
});

/** Plays `steps` on a cell and on a model: a list of holders and a list of waiters. */
async function play(steps, timers) {
  const cell = new AsyncCell([0, 0]);
  let holders = [];
  const queue = [];
  const requests = [];
  const leave = (list, item) => list.splice(list.indexOf(item), 1);
  const giveUp = (request, outcome) => {
    if (queue.includes(request)) Object.assign(leave(queue, request)[0], { outcome });
  };

  for (const [step, n] of steps) {
    const holder = holders[n % holders.length];
    const request = requests.at(-1 - (n % 4));
    if (step === "read" || step === "write") {
      const [controller, exclusive, timeout] = [
        new AbortController(),
        step === "write",
        1000 + requests.length,
      ];
      const seen = observe(
        cell[exclusive ? "borrowMutAsync" : "borrowAsync"]({ signal: controller.signal, timeout }),
      );
      queue.push({ exclusive, controller, timeout, seen, outcome: "pending" });
      requests.push(queue.at(-1));
    } else if (step === "abort" && request) {
      request.controller.abort(boom);
      giveUp(request, "boom");
    } else if (step === "timeout" && request) {
      timers.get(request.timeout)?.();
      giveUp(request, "TIMEOUT");
    } else if (step === "release" && holder) {
      leave(holders, holder)[0].guard.dispose();
    } else if (step === "split" && holder) {
      leave(holders, holder);
      for (const guard of holder.guard.mapSplit(() => [[], []])) holders.push({ ...holder, guard });
    } else if (step === "downgrade" && holder?.exclusive && holders.length === 1) {
      holders = [{ exclusive: false, guard: holder.guard.downgrade() }];
    }

    const admitted = [];
    while (queue[0] && !holders.some(({ exclusive }) => exclusive || queue[0].exclusive)) {
      admitted.push(Object.assign(queue.shift(), { outcome: "granted" }));
      holders.push(admitted.at(-1));
    }
    assert.equal(
      [cell.borrowCount, cell.waiting, timers.size],
      [holders.length, queue.length, queue.length],
    );
    assert.is(cell.state, holders[0] ? (holders[0].exclusive ? "exclusive" : "shared") : "free");
    await null;
    for (const each of admitted) each.guard = each.seen.value;
    for (const { seen, outcome } of requests)
      assert.is(seen.error?.code ?? seen.error?.message ?? seen.state, outcome);
  }
}

test("random interleavings agree with a model", () => {
  const names = ["read", "write", "release", "release", "abort", "timeout", "downgrade", "split"];
  const steps = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat(99)), {
    minLength: 20,
    maxLength: 60,
  });
  const property = fc.asyncProperty(steps, (sequence) => {
    // Each request has a timeout of its own, which names its timer.
    const timers = new Map();
    const set = (fn, delay) => timers.set(delay, fn) && delay;
    return patched(globalThis, "setTimeout", set, () =>
      patched(
        globalThis,
        "clearTimeout",
        (delay) => timers.delete(delay),
        () => play(sequence, timers),
      ),
    );
  });
  return fc.assert(property, { seed: 2, numRuns: 200 });
});

test.run();
