// Runs the benchmark. See README.md in this folder.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { BUN, NODE, NODE_26, type Runtime } from "../scripts/runtimes.js";
import { type Bundles, bundleCommit, bundleWorkTree } from "./builds.js";
import { chart } from "./chart.js";
import { changes, figures, type Memory, speeds, targets } from "./report.js";
import { type Figure, figureOf, RELEASES, type Result, type RowInfo, type Timing } from "./row.js";

const PROCESSES = 3;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { against: { type: "string" }, on: { type: "string" }, write: { type: "boolean" } },
});
const [pattern] = positionals;
const runtimes = [NODE, NODE_26, BUN].filter(({ name }) => new RegExp(options.on ?? "").test(name));
const names = runtimes.map(({ name }) => name);
if (options.write && (pattern || options.on || options.against)) {
  throw new TypeError("--write needs every row on every runtime, so it takes no other argument.");
}
const workTree = await bundleWorkTree();

function run<T>({ command, args, native }: Runtime, file: string, ...rest: string[]): T {
  const all = [...args, "--expose-gc", `${workTree(native)}/${file}.js`, ...rest];
  return JSON.parse(execFileSync(command, all, { encoding: "utf8" }));
}

/** The row against its baseline or, with `other`, against the same work on that build. */
function measure({ name }: RowInfo, other?: Bundles): Figure[] {
  const figures = [];
  for (const runtime of runtimes) {
    const args = other ? [name, other(runtime.native)] : [name];
    const timings: Timing[] = [];
    while (timings.length < PROCESSES) {
      const timing = run<Timing | null>(runtime, "measure", ...args);
      if (!timing) return [];
      timings.push(timing);
    }
    figures.push(figureOf(timings));
  }
  return figures;
}

async function measureAll(rows: RowInfo[], commit?: string): Promise<Result[]> {
  const builds = new Map<string, Bundles>();
  const results = [];
  for (const row of rows) {
    console.error(`Measuring ${row.name}`);
    const other = commit ?? RELEASES[row.against];
    if (other && !builds.has(other)) builds.set(other, await bundleCommit(other));
    results.push({ ...row, figures: measure(row, other ? builds.get(other) : undefined) });
  }
  return results;
}

function machine(): string {
  const versions = runtimes.map(({ name, command }) => {
    const version = execFileSync(command, ["--version"], { encoding: "utf8" });
    return `${name.split(" ")[0]} ${version.trim().replace("v", "")}`;
  });
  const cpu = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`;
  return `${cpu}, ${process.platform}; ${versions.join(", ")}.`;
}

function fillIn(page: string, text: string): void {
  const generated = /(?<=<!-- generated -->\n).*(?=<!-- \/generated -->)/s;
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(generated, () => `${text}\n`),
  );
}

const rows = run<RowInfo[]>(NODE, "measure").filter(({ name }) =>
  new RegExp(pattern ?? "").test(name),
);
if (rows.length === 0 || runtimes.length === 0) throw new RangeError("No row or runtime matches.");

if (options.against) {
  const ours = rows.filter(({ name }) => !name.startsWith("peer"));
  console.log(changes(await measureAll(ours, options.against), names, options.against));
} else {
  const results = await measureAll(rows);
  const memory = pattern ? [] : runtimes.map((runtime) => run<Memory>(runtime, "memory"));
  const tables = [speeds(results, names), ...(pattern ? [] : [figures(results, names, memory)])];
  const forUsers = [machine(), ...tables].join("\n\n");
  const forUs = targets(results, names, memory);
  console.log(`${forUsers}\n\n${forUs}`);
  if (options.write) {
    fillIn("docs/performance.md", forUsers);
    fillIn("bench/README.md", forUs);
    writeFileSync("docs/performance.svg", chart(results, names));
  }
}
