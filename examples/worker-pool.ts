// A piscina task is aborted while it holds the cell. Its borrow is recovered, and the pool goes on.
import { isMainThread, threadId } from "node:worker_threads";
import { AtomicCell, type AtomicHandle } from "cellguard";
import { Piscina } from "piscina";

type Task = { handle: AtomicHandle<{ done: number }>; hangs?: boolean };

export default function work({ handle, hangs }: Task): void {
  AtomicCell.attach(handle, { holder: threadId }).withMutBlocking((tally) => {
    tally.done++;
    while (hangs);
  });
}

async function main(): Promise<void> {
  const cell = new AtomicCell({ done: 0 }, { rollback: true });
  const handle = cell.share();
  // Before the pool is made. An abort rejects at once, but the thread ends only at its "exit".
  process.on("worker", (worker) => {
    const holder = worker.threadId;
    worker.once("exit", () => cell.recover(holder));
  });
  const pool = new Piscina({ filename: import.meta.url, minThreads: 2, maxThreads: 2 });

  const controller = new AbortController();
  const stuck = pool.run({ handle, hangs: true }, { signal: controller.signal });
  while (cell.holderIds.length === 0) await new Promise((resolve) => setTimeout(resolve, 5));
  const others = Array.from({ length: 20 }, () => pool.run({ handle }));
  controller.abort();
  await stuck.catch((error: Error) => console.log(`The stuck task: ${error.name}`));
  await Promise.all(others);
  console.log(`${await cell.withAsync(({ done }) => done)} of 20 other tasks counted`);
  await pool.destroy();
}

if (isMainThread) await main();
