// The benchmark's results, as Markdown tables.
import { bundleSize } from "../scripts/bundle-size.js";
import type { Result, Timing } from "./row.js";

/** What `memory.ts` prints. */
export interface Memory {
  growth: number;
  bytesPerCell: number;
  entryRatio: number;
}

const MEMORY_ROWS: { name: string; key: keyof Memory; digits: number; target: number }[] = [
  { name: "Heap for each free RefCell, bytes", key: "bytesPerCell", digits: 0, target: 96 },
  {
    name: "Heap for each idle cache entry, against lru-cache",
    key: "entryRatio",
    digits: 2,
    target: 2,
  },
  { name: "A collection's heap, after ten times the churn", key: "growth", digits: 2, target: 1.1 },
];
const IMPORTS = ["RefCell", "MuCell", "AsyncCell", "CellCache", "AtomicCell", "SelfCell"];
const CONTENDED = { row: "AtomicCell, two threads contending", borrows: 100_000 };

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");

const ratioOf = ({ ratio }: Timing): string => ratio.toFixed(ratio < 10 ? 2 : 1);

export function speeds(results: Result[], runtimes: string[]): string {
  const rows = results.map(({ name, against, timings }) => [
    name,
    against,
    ...timings.map((pair) => pair.map(ratioOf).join(" / ")),
    timings.flatMap(([, warm]) => warm.bytes ?? []).join(", "),
  ]);
  return table(["Work", "Against", ...runtimes, "Bytes"], rows);
}

export function figures(results: Result[], runtimes: string[], memory: Memory[]): string {
  const heap = MEMORY_ROWS.map(({ name, key, digits }) => [
    name,
    ...memory.map((each) => each[key].toFixed(digits)),
  ]);
  const contended = results.find(({ name }) => name === CONTENDED.row)?.timings ?? [];
  const rates = contended.map(([fresh]) =>
    ((1000 * CONTENDED.borrows) / fresh.nanoseconds).toFixed(1),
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

/** Each target, and the runtimes that miss it when warm. */
export function targets(results: Result[], runtimes: string[], memory: Memory[]): string {
  const row = (name: string, target: number, values: number[]): string[] => [
    name,
    `${target}`,
    runtimes.filter((_, at) => Number(values[at]?.toFixed(2)) > target).join(", "),
  ];
  const speed = results.flatMap(({ name, target, timings }) =>
    target
      ? [
          row(
            name,
            target,
            timings.map(([, warm]) => warm.ratio),
          ),
        ]
      : [],
  );
  const heap = MEMORY_ROWS.map(({ name, key, target }) =>
    row(
      name,
      target,
      memory.map((each) => each[key]),
    ),
  );
  return table(["Work", "At most", "Missed on"], memory.length > 0 ? [...speed, ...heap] : speed);
}
