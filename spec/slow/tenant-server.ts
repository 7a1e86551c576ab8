import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { ClassicLevel } from "classic-level";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { serve } from "../../examples/tenant-server.js";
import { patched, sleep } from "../support/checks.js";
import { built, env } from "../support/process.js";

const test = suite("the tenant server");
let folder;
test.before.each(() => {
  folder = mkdtempSync(join(tmpdir(), "cellguard-"));
});
test.after.each(() => rmSync(folder, { recursive: true }));

async function call(url, method = "POST") {
  const response = await fetch(url, { method });
  return `${response.status} ${(await response.text()).trim()}`;
}

async function onDisk(tenant) {
  const database = new ClassicLevel(join(folder, tenant), { valueEncoding: "json" });
  const count = await database.get("n");
  await database.close();
  return count;
}

/** Runs `fn` while LevelDB's own opening and closing are counted. */
function watchingHandles(fn) {
  const { _open, _close } = ClassicLevel.prototype;
  const seen = { open: new Set(), most: 0, opens: 0 };
  function open(options) {
    seen.opens++;
    seen.most = Math.max(seen.most, seen.open.add(this).size);
    return _open.call(this, options);
  }
  function close() {
    return _close.call(this).finally(() => seen.open.delete(this));
  }
  return patched(ClassicLevel.prototype, "_open", open, () =>
    patched(ClassicLevel.prototype, "_close", close, () => fn(seen)),
  );
}

test("200 clients over 30 tenants: no error, no lost write, five open, few opens", async () => {
  const sent = new Map();
  let seed = 1;
  await watchingHandles(async (seen) => {
    const server = await serve(folder);
    const client = async () => {
      for (let request = 0; request < 5; request++) {
        seed = (seed * 48_271) % 2_147_483_647;
        const tenant = `t${seed % 30}`;
        sent.set(tenant, (sent.get(tenant) ?? 0) + 1);
        assert.match(await call(`${server.url}/${tenant}/n`), /^200 \d+$/);
      }
    };
    const { hits, misses, loads, inUse, waiting } = await Promise.all(
      Array.from({ length: 200 }, client),
    )
      .then(async () => (await fetch(`${server.url}/metrics`)).json())
      .finally(server.stop);
    assert.equal([hits + misses, loads, inUse, waiting], [1000, seen.opens, 0, 0]);
    assert.equal([seen.most, seen.open.size, sent.size], [5, 0, 30]);
    assert.ok(seen.opens <= 400, `${seen.opens} opens`);
  });
  for (const [tenant, count] of sent) assert.is(await onDisk(tenant), count, tenant);
});

test("an idle database is closed, and opens again with its data", () =>
  watchingHandles(async (seen) => {
    const server = await serve(folder, 0, 20);
    try {
      await call(`${server.url}/a/n`);
      for (let turn = 0; seen.open.size > 0 && turn < 500; turn++) await sleep(10);
      assert.equal([seen.open.size, await call(`${server.url}/a/n`, "GET")], [0, "200 1"]);
      assert.match(await call(`${server.url}/..%2Fa/n`), /^404/);
      assert.match(await call(`${server.url}/a/n`, "DELETE"), /^405/);
    } finally {
      await server.stop();
    }
  }));

test("a handle that was closed from outside, or has failed, is replaced", () =>
  watchingHandles(async (seen) => {
    const server = await serve(folder);
    const handle = () => [...seen.open].find(({ location }) => basename(location) === "a");
    const increment = () => call(`${server.url}/a/n`);
    try {
      await increment();
      void handle().close();
      assert.is(await increment(), "200 2");
      handle()._put = () => Promise.reject(Object.assign(new Error(), { code: "LEVEL_IO_ERROR" }));
      const logged = [];
      const log = (error) => logged.push(error.code);
      const replies = await patched(console, "error", log, () =>
        Promise.all([increment(), increment(), increment()]),
      );
      assert.equal(replies.sort(), ["200 3", "200 4", "500 The database failed."]);
      assert.equal([logged, seen.opens, seen.most], [["LEVEL_IO_ERROR"], 3, 1]);
    } finally {
      await server.stop();
    }
  }));

test("on SIGTERM under load, every write that was acknowledged is on disk", async () => {
  const child = spawn(process.execPath, [built("examples/tenant-server"), folder, "0"], { env });
  const [greeting] = await once(child.stdout, "data");
  const ending = Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
  const [url] = /http\S+/.exec(greeting);
  let acknowledged = 0;
  const client = async (_, tenant) => {
    let count = 0;
    while (/^200/.test(await call(`${url}/t${tenant}/n`).catch(String))) {
      count++;
      if (++acknowledged === 100) child.kill("SIGTERM");
    }
    return count;
  };
  const counts = await Promise.all(Array.from({ length: 12 }, client));
  assert.equal(await ending, ["Every database is closed.\n", "", [0, null]]);
  for (const [tenant, count] of counts.entries())
    assert.is((await onDisk(`t${tenant}`)) ?? 0, count);
});

test.run();
