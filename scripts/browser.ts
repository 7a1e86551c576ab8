import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { delimiter, join, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type * as Playwright from "./runtimes/node_modules/playwright-core/index.js";
import { type Tally, tally } from "./specs.js";

/** A page that runs one bundle of specs. */
export interface Page {
  script: string;
  isolated: boolean;
}

const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

function findChromium(): string {
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) =>
      ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
    );
  const found = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!found)
    throw new Error("Chromium was not found. Put it on PATH, or set CHROMIUM to its path.");
  return found;
}

/** Serves `/0`, `/1`, … as the pages, and the package's own files one by one, as they were built. */
function respond(pages: Page[], { url = "" }: IncomingMessage, response: ServerResponse): void {
  const page = pages[Number(url.slice(1))];
  if (page) {
    response.writeHead(200, {
      "Content-Type": "text/html; charset=utf-8",
      ...(page.isolated && ISOLATION),
    });
    response.end(`<!doctype html><link rel="icon" href="data:,">
      <script type="importmap">{ "imports": { "cellguard": "/dist/index.js" } }</script>
      <script type="module" src="/${page.script}"></script>`);
  } else if (/^\/(dist|\.build)(\/[\w-]+)+\.js$/.test(url) && existsSync(`.${url}`)) {
    response
      .writeHead(200, { "Content-Type": "text/javascript", ...ISOLATION })
      .end(readFileSync(`.${url}`));
  } else {
    response.writeHead(404).end();
  }
}

async function visit(browser: Playwright.Browser, url: string): Promise<Tally> {
  const page = await browser.newPage();
  let output = "";
  page.on("console", (message) => {
    output += stripVTControlCharacters(message.text());
  });
  const ok = await Promise.race([
    page
      .waitForEvent("console", {
        predicate: (message) => message.text().includes("Duration:"),
        timeout: 120_000,
      })
      .then(
        () => true,
        () => false,
      ),
    page.goto(url).then(() => new Promise<never>(() => {})),
    new Promise<false>((settle) =>
      page.on("pageerror", (error) => settle(console.error(error) ?? false)),
    ),
  ]);
  console.log(output);
  return tally(output, ok);
}

export async function runInChromium(pages: Page[]): Promise<Tally[]> {
  const { chromium }: typeof Playwright = createRequire(resolve("scripts/runtimes/package.json"))(
    "playwright-core",
  );
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
  const server = createServer((request, response) => respond(pages, request, response));
  try {
    await once(server.listen(0, "127.0.0.1"), "listening");
    const tallies: Tally[] = [];
    for (const [at, { isolated }] of pages.entries()) {
      console.log(`\n# Chromium, ${isolated ? "with" : "without"} cross-origin isolation`);
      tallies.push(
        await visit(browser, `http://127.0.0.1:${(server.address() as AddressInfo).port}/${at}`),
      );
    }
    return tallies;
  } finally {
    await browser.close();
    server.close();
  }
}
