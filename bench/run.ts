// `npm run bench` prints the tables. Add `-- --write` to put them in the docs and draw the chart,
// or `-- TEXT` to run only the rows whose names contain it.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { build, type Plugin } from "esbuild";
import { bundleSize, SIZE_LIMITS } from "../scripts/bundle-size.js";
import { BUN, NODE, NODE_26, type Runtime } from "../scripts/runtimes.js";
import { chart, type Result, type Timing } from "./chart.js";

const RUNTIMES = [NODE, NODE_26, BUN];
const CONTENDED = { row: "AtomicCell, two threads contending", borrows: 100_000 };

/** The built package is loaded as users load it, and not bundled into the benchmark. */
const unbundled: Plugin = {
  name: "unbundled",
  setup: ({ onResolve }) =>
    onResolve({ filter: /^cellguard/ }, ({ path }) => ({
      path: `../../../dist/${path.split("/")[1] ?? "index"}.js`,
      external: true,
    })),
};

const folderFor = (native: boolean): string => `bench/.build/${native ? "native" : "lowered"}`;

function run<T>({ command, args, native }: Runtime, file: string, ...rest: string[]): T {
  const all = [...args, "--expose-gc", `${folderFor(native)}/${file}.js`, ...rest];
  return JSON.parse(execFileSync(command, all, { encoding: "utf8" }));
}

/** Aligned, for the terminal and as the formatter wants it in the docs. */
function table(head: string[], rows: string[][]): string {
  const widths = head.map((_, at) =>
    Math.max(...[head, ...rows].map((row) => row[at]?.length ?? 0)),
  );
  return [head, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${widths.map((width, at) => (row[at] ?? "").padEnd(width)).join(" | ")} |`)
    .join("\n");
}

const marked = (text: string, missed: boolean): string => (missed ? `**${text}**` : text);

function ratio({ ratio }: Timing, target: number = Infinity): string {
  const text =
    ratio < 100 ? ratio.toFixed(ratio < 10 ? 2 : 1) : Math.round(ratio).toLocaleString("en");
  return marked(text, Number(ratio.toFixed(2)) > target);
}

function speed(results: Result[]): string {
  const rows = results.map(({ name, against, target, timings }) => [
    name,
    against,
    `${target ?? ""}`,
    ...timings.map((pair) => pair.map((timing) => ratio(timing, target)).join(" / ")),
  ]);
  return table(["Work", "Against", "Target", ...RUNTIMES.map(({ name }) => name)], rows);
}

function absolutes(results: Result[]): string {
  const memory = RUNTIMES.map((each) =>
    run<{ growth: number; bytesPerCell: number; entryRatio: number }>(each, "memory"),
  );
  const contended = results.find(({ name }) => name === CONTENDED.row)?.timings ?? [];
  const bytes = memory.map(({ bytesPerCell }) => Math.round(bytesPerCell));
  return table(
    ["Figure", "Target", ...RUNTIMES.map(({ name }) => name)],
    [
      [
        "Heap per free RefCell, bytes",
        "96",
        ...bytes.map((count) => marked(`${count}`, count > 96)),
      ],
      [
        "Heap per idle cache entry, against lru-cache",
        "2×",
        ...memory.map(({ entryRatio }) => marked(`${entryRatio.toFixed(2)}×`, entryRatio > 2)),
      ],
      [
        "Collection's heap after ten times the pushes and closes",
        "flat",
        ...memory.map(({ growth }) => `${growth.toFixed(2)}×`),
      ],
      [
        "Two threads contending, million borrows a second",
        "",
        ...contended.map(([fresh]) => ((1000 * CONTENDED.borrows) / fresh.nanoseconds).toFixed(1)),
      ],
    ],
  );
}

function sizes(): string {
  const imports = ["RefCell", "MuCell", "AsyncCell", "CellCache", "AtomicCell", "SelfCell"];
  const rows = imports.map((name) => {
    const [names, target] = [`{ ${name} }`, SIZE_LIMITS[name]];
    const size = bundleSize(names);
    return [
      `\`${names}\``,
      target?.toLocaleString("en") ?? "",
      marked(size.toLocaleString("en"), size > (target ?? size)),
    ];
  });
  return table(["Import", "Target", "Bytes, minified and gzipped"], rows);
}

for (const native of [false, true]) {
  await build({
    entryPoints: ["bench/measure.ts", "bench/memory.ts", "bench/contender.ts"],
    outdir: folderFor(native),
    target: native ? "esnext" : "node20",
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    plugins: [unbundled],
  });
}

const [argument = ""] = process.argv.slice(2);
const filter = argument === "--write" ? "" : argument;
const results = run<Omit<Result, "timings">[]>(NODE, "measure")
  .filter(({ name }) => name.includes(filter))
  .map((row): Result => {
    console.error(`Measuring ${row.name}`);
    const both = (runtime: Runtime): [Timing, Timing] => [
      run(runtime, "measure", row.name, "fresh"),
      run(runtime, "measure", row.name, "warm"),
    ];
    return { ...row, timings: RUNTIMES.map(both) };
  });

const versions = RUNTIMES.map(
  ({ name, command }) =>
    `${name.split(" ")[0]} ${execFileSync(command, ["--version"], { encoding: "utf8" }).trim().replace("v", "")}`,
);
const machine = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${process.platform}; ${versions.join(", ")}.`;
const report = (
  filter ? [speed(results)] : [machine, speed(results), absolutes(results), sizes()]
).join("\n\n");
console.log(report);

if (argument === "--write") {
  const page = readFileSync("docs/performance.md", "utf8");
  writeFileSync(
    "docs/performance.md",
    page.replace(/(?<=<!-- figures -->\n).*(?=<!-- \/figures -->)/s, () => `${report}\n`),
  );
  writeFileSync(
    "docs/performance.svg",
    chart(
      results,
      RUNTIMES.map(({ name }) => name),
    ),
  );
}
