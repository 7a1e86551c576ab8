// A bounded queue of jobs, shared by worker threads. The main thread waits while the queue is full, and
// the workers wait while it is empty. No thread polls, and none has to notify another.
import { isMainThread, threadId, Worker, workerData } from "node:worker_threads";
import { AtomicCell, type AtomicHandle } from "cellguard";

/** A job is to count the primes in the `SPAN` numbers that start at a given one. */
type Board = {
  waiting: number[];
  /** The job that each worker has taken, by its thread id, so that a dead worker's job is not lost. */
  running: Record<string, number>;
  done: number;
  primes: number;
  isClosed: boolean;
};

const CAPACITY = 4;
const WORKERS = 3;
const JOBS = 50;
const SPAN = 2000;

function countPrimes(start: number): number {
  let count = 0;
  for (let n = Math.max(start, 2); n < start + SPAN; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
  }
  return count;
}

function work(handle: AtomicHandle<Board>, crashes: boolean): void {
  const cell = AtomicCell.attach(handle, { holder: threadId });
  for (;;) {
    const job = cell.withMutBlocking(
      ({ waiting, running }) => {
        const next = waiting.shift();
        if (next !== undefined) running[threadId] = next;
        return next;
      },
      { until: ({ waiting, isClosed }) => waiting.length > 0 || isClosed },
    );
    if (job === undefined) return;
    if (crashes) throw new Error("this worker was told to crash");
    // The work itself is done outside the borrow, so that the workers run side by side.
    const primes = countPrimes(job);
    cell.withMutBlocking((board) => {
      delete board.running[threadId];
      board.primes += primes;
      board.done++;
    });
  }
}

/** Runs a worker to its end. If it dies, its borrows are freed and its job goes back into the queue. */
async function supervise(
  cell: AtomicCell<Board>,
  { crashes }: { crashes: boolean },
): Promise<void> {
  const workerData = { handle: cell.share(), crashes };
  const worker = new Worker(new URL(import.meta.url), { workerData });
  const holder = worker.threadId;
  worker.on("error", (error) => console.log(`A worker died: ${error.message}`));
  await new Promise((resolve) => worker.once("exit", resolve));
  cell.recover(holder);
  await cell.withMutAsync(({ waiting, running }) => {
    const job = running[holder];
    if (job !== undefined) waiting.unshift(job);
    delete running[holder];
  });
}

async function main(): Promise<void> {
  const cell = new AtomicCell<Board>(
    { waiting: [], running: {}, done: 0, primes: 0, isClosed: false },
    { label: "jobs" },
  );
  // If every worker died, the waits below would never end. The timeout turns that into an error.
  const timeout = 30_000;
  const submit = (job: number): Promise<number> =>
    cell.withMutAsync(({ waiting }) => waiting.push(job), {
      until: ({ waiting }) => waiting.length < CAPACITY,
      timeout,
    });

  await submit(0);
  await supervise(cell, { crashes: true });

  const workers = Array.from({ length: WORKERS }, () => supervise(cell, { crashes: false }));
  let longest = 0;
  for (let job = 1; job < JOBS; job++) longest = Math.max(longest, await submit(job * SPAN));
  const primes = await cell.withMutAsync(
    (board) => {
      board.isClosed = true;
      return board.primes;
    },
    { until: ({ done }) => done === JOBS, timeout },
  );
  await Promise.all(workers);
  console.log(`${JOBS} jobs found ${primes} primes below ${JOBS * SPAN}`);
  console.log(`At most ${longest} jobs were waiting at once`);
}

if (isMainThread) await main();
else work(workerData.handle, workerData.crashes);
