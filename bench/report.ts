// The benchmark's results, as Markdown tables.
import { bundleSize } from "../scripts/bundle-size.js";
import type { Figure, Result } from "./row.js";

/** What `memory.ts` prints. */
export interface Memory {
  growth: number;
  bytesPerCell: number;
  entryRatio: number;
}

const MEMORY_ROWS: { name: string; key: keyof Memory; digits: number; target: number }[] = [
  { name: "Heap for each free RefCell, bytes", key: "bytesPerCell", digits: 0, target: 176 },
  {
    name: "Heap for each idle cache entry, against lru-cache",
    key: "entryRatio",
    digits: 2,
    target: 1.63,
  },
  { name: "A collection's heap, after ten times the churn", key: "growth", digits: 2, target: 1.1 },
];
const IMPORTS = ["RefCell", "MuCell", "AsyncCell", "CellCache", "AtomicCell", "SelfCell"];
const CONTENDED = { row: "AtomicCell, two threads contending", borrows: 100_000 };

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");

/** A change of less than this is within the noise of one machine. */
const NOISE = 1.1;

const show = (ratio: number): string => ratio.toFixed(ratio < 10 ? 2 : 1);

const showSpread = ({ ratio, least, most }: Figure): string =>
  `${show(ratio)} (${show(least)}–${show(most)})`;

export function speeds(results: Result[], runtimes: string[]): string {
  const rows = results.map(({ name, against, figures }) => [
    name,
    against,
    ...figures.map(showSpread),
    figures.flatMap(({ bytes }) => bytes ?? []).join(", "),
  ]);
  return table(["Work", "Against", ...runtimes, "Bytes"], rows);
}

/** Each row against the same on `commit`, and then those that were slower in every process. */
export function changes(results: Result[], runtimes: string[], commit: string): string {
  const compared = results.filter(({ figures }) => figures.length > 0);
  const slower = compared.flatMap(({ name, figures }) => {
    const where = runtimes.filter((_, at) => (figures[at] as Figure).least > NOISE);
    return where.length > 0 ? `Slower than ${commit}: ${name}, on ${where.join(", ")}.` : [];
  });
  const lacking = results.filter((result) => !compared.includes(result));
  return [
    speeds(
      compared.map((result) => ({ ...result, against: commit })),
      runtimes,
    ),
    "",
    ...lacking.map(({ name }) => `Not possible on ${commit}: ${name}.`),
    ...(slower.length > 0 ? slower : [`No row is slower than ${commit}.`]),
  ].join("\n");
}

export function figures(results: Result[], runtimes: string[], memory: Memory[]): string {
  const heap = MEMORY_ROWS.map(({ name, key, digits }) => [
    name,
    ...memory.map((each) => each[key].toFixed(digits)),
  ]);
  const contended = results.find(({ name }) => name === CONTENDED.row)?.figures ?? [];
  const rates = contended.map(({ nanoseconds }) =>
    ((1000 * CONTENDED.borrows) / nanoseconds).toFixed(1),
  );
  const sizes = IMPORTS.map((name) => [
    `\`{ ${name} }\``,
    bundleSize(`{ ${name} }`).toLocaleString("en"),
  ]);
  return [
    table(
      ["Figure", ...runtimes],
      [...heap, ["Two threads contending, million borrows a second", ...rates]],
    ),
    table(["Import", "Bytes, minified and gzipped"], sizes),
  ].join("\n\n");
}

/** Each target, the runtimes on which the median misses it, and those on which some process does. */
export function targets(results: Result[], runtimes: string[], memory: Memory[]): string {
  function row(name: string, target: number, medians: number[], worst = medians): string[] {
    const missing = (values: number[]): string[] =>
      runtimes.filter((_, at) => Number(values[at]?.toFixed(2)) > target);
    const always = missing(medians);
    const atTimes = missing(worst).filter((runtime) => !always.includes(runtime));
    return [name, `${target}`, always.join(", "), atTimes.join(", ")];
  }
  const speed = results.flatMap(({ name, against, target, figures }) => {
    const [medians, worst] = [figures.map(({ ratio }) => ratio), figures.map(({ most }) => most)];
    return target ? [row(`${name}, against ${against}`, target, medians, worst)] : [];
  });
  const heap = MEMORY_ROWS.map(({ name, key, target }) =>
    row(
      name,
      target,
      memory.map((each) => each[key]),
    ),
  );
  const head = ["Work", "At most", "Missed on", "Missed in one process on"];
  return table(head, memory.length > 0 ? [...speed, ...heap] : speed);
}
