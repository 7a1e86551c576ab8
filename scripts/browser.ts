import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import { type Tally, tally } from "./specs.js";

/** A page that runs one bundle of specs. */
export interface Page {
  script: string;
  isolated: boolean;
}

export interface Browser {
  name: string;
  command: string;
  /** The arguments that start it with no window, on an empty profile that stays off the network. */
  prepare(profile: string): string[];
}

export const CHROMIUM: Browser = {
  name: "Chromium",
  command: process.env.CHROMIUM ?? "chromium",
  prepare: (profile) => [
    "--headless",
    // Chromium refuses to start as root with its sandbox on.
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-background-timer-throttling",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    `--user-data-dir=${profile}`,
  ],
};

export const FIREFOX: Browser = {
  name: "Firefox",
  command: process.env.FIREFOX ?? "firefox-esr",
  prepare(profile) {
    const preferences =
      'user_pref("network.dns.disabled", true); user_pref("network.proxy.type", 0);';
    writeFileSync(join(profile, "user.js"), preferences);
    return ["--headless", "--no-remote", "--profile", profile];
  },
};

const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

/** It posts what the specs printed, once uvu has printed its summary or the page has failed. */
const html = ({ script }: Page): string => `<!doctype html><link rel="icon" href="data:,">
  <script>
    let output = "";
    const post = (body) => fetch("/", { method: "POST", body });
    console.log = (line) => (output += line).includes("Duration:") && post(output);
    addEventListener("error", (event) => post(event.message ?? "A script did not load."), true);
  </script>
  <script type="importmap">{ "imports": { "cellguard": "/dist/index.js" } }</script>
  <script type="module" src="/${script}"></script>`;

/** Serves the page, and the package's own files one by one, as they were built. */
function respond(page: Page, { url = "" }: IncomingMessage, response: ServerResponse): void {
  if (url === "/") {
    const type = "text/html; charset=utf-8";
    response
      .writeHead(200, { "Content-Type": type, ...(page.isolated && ISOLATION) })
      .end(html(page));
  } else if (/^\/(dist|\.build)(\/[\w-]+)+\.js$/.test(url) && existsSync(`.${url}`)) {
    response
      .writeHead(200, { "Content-Type": "text/javascript", ...ISOLATION })
      .end(readFileSync(`.${url}`));
  } else {
    response.writeHead(404).end();
  }
}

export async function runInBrowser(browser: Browser, page: Page): Promise<Tally> {
  console.log(`\n# ${browser.name}, ${page.isolated ? "with" : "without"} cross-origin isolation`);
  const server = createServer();
  const posted = new Promise<string>((resolve) =>
    server.on("request", (request, response) => {
      if (request.method === "POST") resolve(text(request));
      else respond(page, request, response);
    }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const profile = mkdtempSync(join(tmpdir(), "cellguard-"));
  const child = spawn(browser.command, [...browser.prepare(profile), url], { stdio: "ignore" });
  const ended = once(child, "exit").then(
    () => `${browser.name} ended before the specs did.`,
    (error) => `${error}. Put it on PATH, or set ${browser.name.toUpperCase()} to its path.`,
  );
  const late = setTimeout(180_000, "The specs did not end in three minutes.", { ref: false });
  const output = stripVTControlCharacters(await Promise.race([posted, ended, late]));
  child.kill();
  await ended;
  server.closeAllConnections();
  server.close();
  // Its other processes may still be writing there.
  await rm(profile, { recursive: true, force: true, maxRetries: 20 });
  console.log(output);
  return tally(output, true);
}
