// An HTTP server with one LevelDB for each tenant, of which at most five are open.
//
//   npm run compile && node .build/examples/tenant-server.js FOLDER [PORT]
//   curl -X POST http://127.0.0.1:8080/acme/visits   # adds one to a counter, and gives the result
//   curl http://127.0.0.1:8080/acme/visits           # reads it
//   curl http://127.0.0.1:8080/metrics               # gives the cache's figures, as JSON
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { CellCache, CellError } from "cellguard";
import { ClassicLevel } from "classic-level";

type Database = ClassicLevel<string, number>;
type Databases = CellCache<string, Database, Database>;
type Reply = [status: number, text: string];

export interface TenantServer {
  readonly url: string;
  /** Finishes the requests under way, and then closes every database. */
  stop(): Promise<void>;
}

function databasesIn(folder: string, idleTimeout: number): Databases {
  const databases: Databases = new CellCache({
    label: "tenants",
    maxOpen: 5,
    // LevelDB locks its folder, so a second handle could not open beside the first.
    onePerKey: true,
    idleTimeout,
    loadTimeout: 10_000,
    async load(tenant) {
      const database: Database = new ClassicLevel(join(folder, tenant), { valueEncoding: "json" });
      await database.open();
      // If the cache itself is closing the handle, this does nothing.
      database.once("closing", () => databases.discard(tenant, database));
      return database;
    },
    dispose: (database) => database.close(),
    onError: (error, { key }) => console.error(`Tenant ${key}:`, error),
  });
  return databases;
}

async function answer(databases: Databases, { method, url = "" }: IncomingMessage): Promise<Reply> {
  if (url === "/metrics" && method === "GET") return [200, JSON.stringify(databases.stats())];

  // Lower case only: on some file systems, two spellings would be one folder.
  const [, tenant, counter] = /^\/([a-z0-9-]{1,64})\/([\w-]+)$/.exec(url) ?? [];
  if (!tenant || !counter) return [404, "The path must be /TENANT/COUNTER, or /metrics."];
  if (method !== "GET" && method !== "POST") return [405, "Use GET or POST."];

  const query = async (database: Database): Promise<number> => {
    try {
      const count = (await database.get(counter)) ?? 0;
      if (method === "GET") return count;
      await database.put(counter, count + 1);
      return count + 1;
    } catch (error) {
      // After a failed write, LevelDB may refuse every other until it is opened again.
      if ((error as { code?: string }).code === "LEVEL_IO_ERROR")
        databases.discard(tenant, database);
      throw error;
    }
  };
  // An increment reads and then writes, so it needs the database to itself.
  const wait = { timeout: 30_000 };
  const count = await (method === "GET"
    ? databases.withAsync(tenant, query, wait)
    : databases.withMutAsync(tenant, query, wait));
  return [200, String(count)];
}

function failure(error: unknown): Reply {
  console.error(error);
  const isBusy = error instanceof CellError && error.code === "TIMEOUT";
  return isBusy ? [503, "Try again later."] : [500, "The database failed."];
}

export async function serve(folder: string, port = 0, idleTimeout = 60_000): Promise<TenantServer> {
  const databases = databasesIn(folder, idleTimeout);
  const server = createServer(async (request, response) => {
    const [status, text] = await answer(databases, request).catch(failure);
    // Else a client could keep its connection, and so the server, alive after `stop`.
    if (!server.listening) response.setHeader("Connection", "close");
    response.writeHead(status).end(`${text}\n`);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async stop() {
      await new Promise((resolve) => server.close(resolve));
      await databases.disposeAsync({ timeout: 10_000 });
    },
  };
}

const [, script, folder, port = "8080"] = process.argv;
if (script && realpathSync(script) === fileURLToPath(import.meta.url)) {
  if (!folder) {
    console.error("Usage: tenant-server FOLDER [PORT]");
    process.exit(2);
  }
  const server = await serve(folder, Number(port));
  const signalled = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  console.log(`Listening on ${server.url}`);
  await signalled;
  await server.stop();
  console.log("Every database is closed.");
}
