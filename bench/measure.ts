// Measures one row in this process: `measure.js NAME [FOLDER]`. With a folder, the baseline is the same
// work on the build that is bundled there. With no name, it lists the rows.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { getHeapStatistics } from "node:v8";
import { do_not_optimize, measure } from "mitata";
import { medianOf, type Row, type Timing, type Work } from "./row.js";

type Suite = typeof import("./suite.js");

const ROUNDS = 5;

/** The median nanoseconds of one batch. */
async function time(work: Work, isAsync: boolean): Promise<number> {
  const batch = isAsync ? async () => do_not_optimize(await work()) : () => do_not_optimize(work());
  const options = {
    min_cpu_time: 30e6,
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
  return medianOf(growths, Number);
}

async function compare(row: Row, subject: Work, baseline: Work): Promise<Timing> {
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
  const median = medianOf(rounds.slice(1), ({ ratio }) => ratio);
  if (!row.operations || "Bun" in globalThis) return median;
  const bytes = (await allocation(subject)) - (await allocation(() => 0));
  return { ...median, bytes: Math.max(0, Math.round(bytes / row.operations)) };
}

const suiteIn = (folder: URL): Promise<Suite> => import(`${new URL("suite.js", folder)}`);

const rowOf = ({ ROWS }: Suite, name: string): Row => ROWS.find((row) => row.name === name) as Row;

/** The row's subject on another build, or nothing if that build lacks what the row uses. */
async function subjectOn(folder: string, name: string): Promise<Work | undefined> {
  const suite = await suiteIn(pathToFileURL(`${resolve(folder)}/`));
  await suite.warmUp();
  try {
    const [subject] = await rowOf(suite, name).prepare();
    subject.setUp?.();
    await subject();
    return subject;
  } catch (error) {
    console.error(`The other build cannot do this: ${error}`);
    return undefined;
  }
}

async function timingOf(suite: Suite, name: string, other?: string): Promise<Timing | null> {
  await suite.warmUp();
  const row = rowOf(suite, name);
  const [subject, own] = await row.prepare();
  const baseline = other ? await subjectOn(other, name) : own;
  return baseline ? compare(row, subject, baseline) : null;
}

const [name, other] = process.argv.slice(2);
const suite = await suiteIn(new URL(import.meta.url));
console.log(JSON.stringify(name ? await timingOf(suite, name, other) : suite.ROWS));
// Some rows leave workers running.
process.exit();
