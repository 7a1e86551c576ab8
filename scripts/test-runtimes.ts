// Runs the behaviour specs against the built package, everywhere that it is meant to work.
import { type BuildOptions, buildSync } from "esbuild";
import { CHROMIUM, FIREFOX, runInBrowser } from "./browser.js";
import { BUN, DENO, NODE, NODE_24, NODE_26 } from "./runtimes.js";
import { importAll, report, runSpecs, specsIn, type Tally } from "./specs.js";

/** One file with the specs, uvu and fast-check. Unless told otherwise, the package stays outside. */
function bundle(name: string, specs: string[], options: BuildOptions): string {
  const outfile = `.build/runtimes/${name}.js`;
  const stdin = { contents: importAll(specs), resolveDir: "spec" };
  buildSync({
    stdin,
    outfile,
    bundle: true,
    // The package says that it has no side effects, and that would cover the specs too.
    ignoreAnnotations: true,
    format: "esm",
    external: ["cellguard"],
    logLevel: "error",
    ...options,
  });
  return outfile;
}

const behaviour = specsIn("behaviour");
const native = bundle("native", behaviour, { target: "esnext" });
const lowered = bundle("lowered", behaviour, { target: "es2022" });
const minified = bundle("minified", behaviour, { target: "es2022", minify: true, external: [] });

const tallies: Tally[] = [];
for (const runtime of [NODE, NODE_24, NODE_26, BUN, DENO]) {
  const args = [...runtime.args, runtime.native ? native : lowered];
  tallies.push(await runSpecs(runtime.name, runtime.command, args));
}
tallies.push(await runSpecs("A minified bundle", NODE.command, [minified]));

// Its shell cannot find a package by name, so this one has the package inside.
const shell = bundle("shell", ["shell/web-apis", ...behaviour, "shell/safari"], {
  target: "es2022",
  external: [],
});
tallies.push(await runSpecs("JavaScriptCore", process.env.JSC ?? "jsc", ["-m", shell]));

// A worker does not get its page's import map.
bundle("worker", ["browser/worker"], {
  target: "esnext",
  alias: { cellguard: "/dist/index.js" },
  external: ["/dist/*"],
});
const pages = [
  {
    script: bundle("isolated", [...behaviour, "browser/isolated"], { target: "esnext" }),
    isolated: true,
  },
  { script: bundle("plain", ["browser/not-isolated"], { target: "esnext" }), isolated: false },
];
for (const browser of [CHROMIUM, FIREFOX]) {
  for (const page of pages) tallies.push(await runInBrowser(browser, page));
}
report(tallies);
