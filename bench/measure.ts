// Measures one row in this process: `measure.js NAME fresh|warm`. With no name, lists the rows.
import { getHeapStatistics } from "node:v8";
import { do_not_optimize, measure } from "mitata";
import type { Row, Timing, Work } from "./row.js";
import { ROWS } from "./rows.js";
import { warmUp } from "./warm-up.js";

const ROUNDS = 5;

/** The median nanoseconds of one batch. */
async function time(work: Work, isAsync: boolean): Promise<number> {
  const batch = isAsync ? async () => do_not_optimize(await work()) : () => do_not_optimize(work());
  const options = {
    min_cpu_time: 50e6,
    min_samples: 1,
    warmup_samples: 0,
    batch_threshold: 0,
    gc: false,
  };
  if (!work.setUp) return (await measure(batch, options)).p50;
  // mitata computes a numbered parameter before each sample, off the clock.
  function* withSetUp(): Generator<object> {
    yield { 0: work.setUp, bench: (_: unknown) => batch() };
  }
  return (await measure(withSetUp as never, options)).p50;
}

/** The median growth of the heap over one batch, so that a batch with a collection in it drops out. */
async function allocation(work: Work): Promise<number> {
  const growths = [];
  for (let sample = 0; sample < 21; sample++) {
    const before = getHeapStatistics().used_heap_size;
    const result = work();
    if (result instanceof Promise) await result;
    growths.push(getHeapStatistics().used_heap_size - before);
  }
  return growths.sort((a, b) => a - b)[growths.length >> 1] as number;
}

async function compare(row: Row, warm: boolean): Promise<Timing> {
  if (warm) await warmUp();
  const [subject, baseline] = await row.prepare();
  subject.setUp?.();
  const first = subject();
  await first;
  const rounds = [];
  // The sides take turns, so that a slow spell of the machine hits both. The first round warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    const nanoseconds = await time(subject, first instanceof Promise);
    rounds.push({
      nanoseconds,
      ratio: nanoseconds / (await time(baseline, first instanceof Promise)),
    });
  }
  const median = rounds.slice(1).sort((a, b) => a.ratio - b.ratio)[ROUNDS >> 1] as Timing;
  if (!row.operations || "Bun" in globalThis) return median;
  const bytes = (await allocation(subject)) - (await allocation(() => 0));
  return { ...median, bytes: Math.max(0, Math.round(bytes / row.operations)) };
}

const [name, mode] = process.argv.slice(2);
const row = ROWS.find((each) => each.name === name);
console.log(JSON.stringify(row ? await compare(row, mode === "warm") : ROWS));
// Some rows leave workers running.
process.exit();
