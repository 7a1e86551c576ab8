// Copies the small projects in `toolchains/projects` out of the checkout, and runs tools in them.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const TOOLS: string = resolve("scripts/toolchains/node_modules");
const scratch = mkdtempSync(join(tmpdir(), "cellguard-"));
export const projects: string = join(scratch, "projects");

/** Runs a command in a project, and returns all that it printed. */
export function run(
  project: string,
  [command = "", ...args]: string[],
  expectedStatus = 0,
): string {
  const { stdout, stderr, status } = spawnSync(command, args, {
    cwd: resolve(projects, project),
    encoding: "utf8",
    env: { ...process.env, NO_COLOR: "1", FORCE_COLOR: undefined },
    maxBuffer: 1e8,
    timeout: 5 * 60_000,
  });
  assert.equal(status, expectedStatus, stdout + stderr);
  return stdout + stderr;
}

export const tool = (path: string, ...args: string[]): string[] => [
  process.execPath,
  join(TOOLS, path),
  ...args,
];

/** Installs the tarball for the projects, and removes them all after `use`. */
export function withProjects(use: () => void): void {
  try {
    // The projects find the tools one folder up, and the package in their own `node_modules`.
    symlinkSync(TOOLS, join(scratch, "node_modules"));
    cpSync("scripts/toolchains/projects", projects, { recursive: true });
    const tarball = run(process.cwd(), [
      "npm",
      "pack",
      "--silent",
      "--pack-destination",
      scratch,
    ]).trim();
    run(".", ["npm", "install", "--no-audit", "--no-fund", join(scratch, tarball)]);
    use();
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
