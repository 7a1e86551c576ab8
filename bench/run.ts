// Runs the benchmark. See README.md in this folder.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { build, type Plugin } from "esbuild";
import { BUN, NODE, NODE_26, type Runtime } from "../scripts/runtimes.js";
import { chart } from "./chart.js";
import { figures, type Memory, speeds, targets } from "./report.js";
import type { Result, Timing } from "./row.js";

const RUNTIMES = [NODE, NODE_26, BUN];
const NAMES = RUNTIMES.map(({ name }) => name);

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
  .filter(({ name }) => new RegExp(filter).test(name))
  .map((row): Result => {
    console.error(`Measuring ${row.name}`);
    const both = (runtime: Runtime): [Timing, Timing] => [
      run(runtime, "measure", row.name, "fresh"),
      run(runtime, "measure", row.name, "warm"),
    ];
    return { ...row, timings: RUNTIMES.map(both) };
  });

function machine(): string {
  const versions = RUNTIMES.map(({ name, command }) => {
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

if (filter) {
  console.log(`${speeds(results, NAMES)}\n\n${targets(results, NAMES, [])}`);
} else {
  const memory = RUNTIMES.map((runtime) => run<Memory>(runtime, "memory"));
  const forUsers = [machine(), speeds(results, NAMES), figures(results, NAMES, memory)].join(
    "\n\n",
  );
  const forUs = targets(results, NAMES, memory);
  console.log(`${forUsers}\n\n${forUs}`);
  if (argument === "--write") {
    fillIn("docs/performance.md", forUsers);
    fillIn("bench/README.md", forUs);
    writeFileSync("docs/performance.svg", chart(results, NAMES));
  }
}
