// Installs the package as a new user would, outside the checkout: from a tarball and from git.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const PROGRAM = `
const cell = new RefCell([], { label: "list" });
const reader = cell.borrow();
try { cell.borrowMut(); } catch (error) { console.log(error.code, error.holders[0].site); }
console.log(liveBorrows().length);`;

const run = (cwd: string, command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

function tryOut(folder: string, source: string): void {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), "{}");
  run(folder, "npm", "install", "--loglevel=error", "--no-audit", "--no-fund", source);
  const programs = {
    "app.mjs":
      'import { RefCell } from "cellguard"; import { liveBorrows } from "cellguard/debug";',
    "app.cjs":
      'const { RefCell } = require("cellguard"), { liveBorrows } = require("cellguard/debug");',
  };
  for (const [file, imports] of Object.entries(programs)) {
    writeFileSync(join(folder, file), imports + PROGRAM);
    const output = run(
      folder,
      process.execPath,
      "--enable-source-maps",
      "--import=cellguard/register",
      file,
    );
    assert.match(output, new RegExp(`^ALREADY_BORROWED .*${file}:3:\\d+\\n1\\n$`));
  }
  console.log(`Installs, imports and requires from ${source}`);
}

const scratch = mkdtempSync(join(tmpdir(), "cellguard-"));
try {
  // A repository of its own, so that what is checked is the working tree, committed or not.
  const repository = join(scratch, "repository");
  for (const file of run(".", "git", "ls-files", "-co", "--exclude-standard").trim().split("\n")) {
    cpSync(file, join(repository, file));
  }
  run(repository, "git", "init", "--quiet", "--initial-branch=main");
  run(repository, "git", "add", ".");
  run(
    repository,
    "git",
    "-c",
    "user.name=check",
    "-c",
    "user.email=check@localhost",
    "commit",
    "-qm",
    "Check",
  );

  const tarball = join(
    scratch,
    run(".", "npm", "pack", "--silent", "--pack-destination", scratch).trim(),
  );
  console.log(run(".", resolve("node_modules/.bin/publint"), "--strict", tarball));
  console.log(run(".", resolve("node_modules/.bin/attw"), tarball));
  tryOut(join(scratch, "from tarball"), tarball);
  tryOut(join(scratch, "from git"), `git+${pathToFileURL(repository)}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
