// Measures one row in this process: `measure.js NAME fresh|warm`. With no name, lists the rows.
import { do_not_optimize, measure } from "mitata";
import type { Row, Work } from "./row.js";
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

async function compare(row: Row, warm: boolean): Promise<{ ratio: number; nanoseconds: number }> {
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
  return rounds.slice(1).sort((a, b) => a.ratio - b.ratio)[ROUNDS >> 1] as (typeof rounds)[number];
}

const [name, mode] = process.argv.slice(2);
const row = ROWS.find((each) => each.name === name);
console.log(JSON.stringify(row ? await compare(row, mode === "warm") : ROWS));
// Some rows leave workers running.
process.exit();
