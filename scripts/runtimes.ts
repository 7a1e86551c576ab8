/** How to start each runtime on a file. All but the first come from `npm run install:runtimes`. */
export interface Runtime {
  name: string;
  command: string;
  args: string[];
  /** Whether it runs `using` as it is written. */
  native: boolean;
}

const installed = (name: string, path: string, ...args: string[]): Runtime => ({
  name,
  command: `scripts/runtimes/${path}`,
  args,
  native: true,
});

export const NODE: Runtime = {
  name: `Node ${Number.parseInt(process.versions.node, 10)}`,
  command: process.execPath,
  args: [],
  native: false,
};
export const NODE_24: Runtime = installed("Node 24", "node-24/bin/node");
export const NODE_26: Runtime = installed("Node 26", "node-26/bin/node");
export const BUN: Runtime = installed(
  "Bun",
  "node_modules/@oven/bun-linux-x64/bin/bun",
  "--no-install",
);
export const DENO: Runtime = installed(
  "Deno",
  "node_modules/@deno/linux-x64-glibc/deno",
  "run",
  "--allow-env",
  "--allow-read",
  "--no-lock",
);
