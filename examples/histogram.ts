// A pool of workers fills one histogram. One is killed while it writes, and the rest carry on.
import { once } from "node:events";
import { isMainThread, parentPort, threadId, Worker, workerData } from "node:worker_threads";
import { AtomicCell, type AtomicHandle } from "cellguard";

type Histogram = { bins: number[]; done: number[] };
type Job = { handle: AtomicHandle<Histogram>; batches: number[]; hangs: boolean };

const BATCHES = 40;
const ROLLS = 1000;
const die = (): number => Math.floor(Math.random() * 6);

function work({ handle, batches, hangs }: Job): void {
  const cell = AtomicCell.attach(handle, { holder: threadId });
  for (const batch of batches) {
    const sums = Array.from({ length: ROLLS }, () => die() + die());
    // With `rollback`, the counts and the note that the batch is done are committed together or not
    // at all, whether this callback throws or its thread dies.
    cell.withMutBlocking(({ bins, done }) => {
      for (const sum of sums) bins[sum] = (bins[sum] ?? 0) + 1;
      if (hangs) {
        parentPort?.postMessage("stuck");
        for (;;);
      }
      done.push(batch);
    });
  }
}

async function main(): Promise<void> {
  const cell = new AtomicCell<Histogram>(
    { bins: Array(11).fill(0), done: [] },
    { label: "dice", rollback: true },
  );
  const all = [...Array(BATCHES).keys()];
  const start = (batches: number[], hangs = false): Worker =>
    new Worker(new URL(import.meta.url), { workerData: { handle: cell.share(), batches, hangs } });
  const share = (worker: number): number[] => all.filter((batch) => batch % 4 === worker);

  const victim = start(share(0), true);
  const others = [1, 2, 3].map((worker) => once(start(share(worker)), "exit"));
  // Read it now: once the worker has exited, its threadId is -1.
  const holder = victim.threadId;
  await once(victim, "message");
  await victim.terminate();
  console.log(`Killed a worker in mid-write. Its borrow was recovered: ${cell.recover(holder)}`);
  await Promise.all(others);

  const lost = cell.with(({ done }) => all.filter((batch) => !done.includes(batch)));
  console.log(`Running its ${lost.length} batches again`);
  await once(start(lost), "exit");

  using bins = cell.borrow().map("bins");
  for (const [sum, count] of bins.value.entries()) {
    console.log(`${sum + 2}`.padStart(2), "#".repeat(count / 150), count);
  }
  console.log(`${bins.value.reduce((a, b) => a + b)} of ${BATCHES * ROLLS} rolls counted`);
}

if (isMainThread) await main();
else work(workerData);
