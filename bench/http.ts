/**
 * Races typelang against each peer, then prints start-up times, the memory that a 1 GB download
 * takes, and the cost of event streams. Arguments narrow it: `deno task bench:http page hono`.
 * With `PAIRS=1` in the environment, it takes a third as long.
 */
import pg from "pg";
import { PostgresServer } from "../tests/support/postgres.ts";
import { RedisServer } from "../tests/storage/store/redis_server.ts";
import { LARGE_FILE, PEOPLE } from "./features/data.ts";
import { installPackage } from "./packaged.ts";
import { RACES, startServer } from "./process.ts";
import { median, race } from "./race.ts";
import { FILE_NAME, FILE_TEXT } from "./scenarios.ts";
import { FORTUNES } from "./sites/data.ts";
import { sockets } from "./sockets.ts";
import { streams } from "./streams.ts";

/** Two processes of one server differ by a few percent, so each figure comes from several. */
const PAIRS = Number(Deno.env.get("PAIRS") ?? 3);
const STARTS = 21;
const FRAMEWORKS = ["hono", "elysia", "h3", "effect", "bare"];
const PEERS = [...FRAMEWORKS, "packages"];
const PARTS = [...Object.keys(RACES), "start", "download", "streams"];

const unknown = Deno.args.find((word) => !PEERS.includes(word) && !PARTS.includes(word));
if (unknown !== undefined) {
  const known = [...PARTS, ...PEERS].join(", ");
  throw new Error(`Cannot benchmark "${unknown}": choose among ${known}`);
}
function chosen(all: string[]): string[] {
  const named = all.filter((word) => Deno.args.includes(word));
  return named.length > 0 ? named : all;
}
const peers = chosen(PEERS);

async function compare(name: string, peer: string, folder: string): Promise<void> {
  const pairs: number[][] = [];
  for (let count = 0; count < PAIRS; count++) {
    await using ours = await startServer("typelang", name, folder);
    await using theirs = await startServer(peer, name, folder);
    const [our, their] = await race(ours, theirs);
    pairs.push([their / our, our, their, ours.peakMb(), theirs.peakMb()]);
  }
  const column = (at: number) => pairs.map((pair) => pair[at]);
  const [speed, our, their, ourMb, theirMb] = pairs[0].map((_, at) => median(column(at)));
  const each = column(0).sort((a, b) => a - b).map((ratio) => ratio.toFixed(2)).join(", ");
  console.log(
    `  ${speed.toFixed(2)} times as fast as ${peer} (${each}): ` +
      `${our.toFixed(1)} against ${their.toFixed(1)} µs, ` +
      `${ourMb.toFixed(0)} against ${theirMb.toFixed(0)} MB`,
  );
}

/** Starts PostgreSQL, and leaves its address where the servers look for it. */
async function fortunesDatabase(folder: string): Promise<AsyncDisposable> {
  const server = await PostgresServer.start();
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query("create table fortune (id serial primary key, message text not null)");
  await client.query("insert into fortune (message) select unnest($1::text[])", [FORTUNES]);
  await client.end();
  await Deno.writeTextFile(`${folder}/postgres`, server.url);
  return server;
}

async function redis(folder: string): Promise<AsyncDisposable> {
  const server = await RedisServer.start();
  await Deno.writeTextFile(`${folder}/redis`, `redis://127.0.0.1:${server.port}`);
  return server;
}

/** The server that routes call. It runs in this process, so its time is not counted. */
async function upstream(folder: string): Promise<AsyncDisposable> {
  const [one, all] = [PEOPLE[0], PEOPLE].map((value) => JSON.stringify(value));
  const headers = { "content-type": "application/json" };
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => new Response(url.endsWith("/one") ? one : all, { headers }),
  );
  await Deno.writeTextFile(`${folder}/upstream`, `http://127.0.0.1:${server.addr.port}`);
  return server;
}

/** What a scenario needs beside the two servers that race. */
const COMPANIONS: Record<string, typeof upstream | undefined> = {
  fortunes: fortunesDatabase,
  postgresSession: fortunesDatabase,
  redisSession: redis,
  call: upstream,
  callList: upstream,
};

async function scenario(name: string, folder: string): Promise<void> {
  const { title, peers: racing } = RACES[name];
  await using _ = await COMPANIONS[name]?.(folder);
  console.log(title);
  for (const peer of peers) if (racing.includes(peer)) await compare(name, peer, folder);
}

/** Servers take turns, so that a slow moment falls on all of them. */
async function starts(folder: string): Promise<void> {
  const names = ["typelang", "linked", ...peers.filter((peer) => FRAMEWORKS.includes(peer))];
  const times = new Map(names.map((name) => [name, [] as number[]]));
  for (let round = 0; round < STARTS; round++) {
    for (const [name, list] of times) {
      await using server = await startServer(name, "json", folder);
      list.push(server.startMs);
    }
  }
  const cells = [...times].map(([name, list]) => `${name} ${median(list).toFixed(0)} ms`);
  console.log(`Start to first response, 100 routes: ${cells.join(", ")}`);
}

async function download(folder: string): Promise<void> {
  const size = 2 ** 30;
  await Deno.writeTextFile(`${folder}/static/large.bin`, "");
  await Deno.truncate(`${folder}/static/large.bin`, size);
  await using server = await startServer("typelang", "file", folder);
  const before = server.peakMb();
  let received = 0;
  for await (const chunk of (await fetch(new URL("large.bin", server.url))).body!) {
    received += chunk.length;
  }
  if (received !== size) throw new Error(`Cannot measure the download: got ${received} bytes`);
  console.log(`A 1 GB file raises peak memory by ${(server.peakMb() - before).toFixed(0)} MB`);
}

// On a disk, which /tmp may not be, so that a write to SQLite pays for its sync.
const folder = await Deno.makeTempDir({ dir: "/var/tmp" });
try {
  await installPackage(folder);
  await Deno.mkdir(`${folder}/static`);
  await Deno.writeTextFile(`${folder}/static/${FILE_NAME}`, FILE_TEXT);
  await Deno.writeTextFile(`${folder}/${LARGE_FILE}`, FILE_TEXT.repeat(200));
  for (const part of chosen(PARTS)) {
    if (part === "start") await starts(folder);
    else if (part === "download") await download(folder);
    else if (part === "sockets") await sockets(folder);
    else if (part === "streams") await streams(folder);
    else await scenario(part, folder);
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
