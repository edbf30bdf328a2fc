/**
 * Prints each server's speed and memory against a bare `Deno.serve`, then start-up times and the
 * memory that a 1 GB download takes. Arguments narrow it: `deno task bench:http json typelang hono`.
 */
import { installPackage } from "./packaged.ts";
import { startServer } from "./process.ts";
import { median, race } from "./race.ts";
import { FILE_NAME, FILE_TEXT, type Scenario, type ScenarioName, SCENARIOS } from "./scenarios.ts";

/** Two processes of one server differ by a few percent, so each figure comes from several. */
const PROCESSES = 3;
const ROUNDS = 3;
const STARTS = 41;
const SERVERS = ["floor", "typelang", "hono", "elysia", "h3", "effect"];
const PARTS = [...Object.keys(SCENARIOS), "start", "download"];

const unknown = Deno.args.find((word) => !SERVERS.includes(word) && !PARTS.includes(word));
if (unknown !== undefined) {
  const known = [...PARTS, ...SERVERS].join(", ");
  throw new Error(`Cannot benchmark "${unknown}": choose among ${known}`);
}
function chosen(all: string[]): string[] {
  const named = all.filter((word) => Deno.args.includes(word));
  return named.length > 0 ? named : all;
}
const servers = chosen(SERVERS);
const row = (cells: readonly string[]) => console.log(`| ${cells.join(" | ")} |`);

async function cell(name: string, scenarioName: ScenarioName, folder: string): Promise<string> {
  const scenario: Scenario = SCENARIOS[scenarioName];
  if (name !== "typelang" && !scenario.peers.includes(name)) return "";
  const speeds = [];
  const memories = [];
  for (let count = 0; count < PROCESSES; count++) {
    await using bare = await startServer("bare", scenarioName, folder);
    await using server = await startServer(name, scenarioName, folder);
    speeds.push(...await race(bare, server, scenario, ROUNDS));
    memories.push(server.peakMb() / bare.peakMb());
  }
  return `${median(speeds).toFixed(2)} (${median(memories).toFixed(2)})`;
}

/** Servers take turns, so that a slow moment falls on all of them. */
async function starts(folder: string): Promise<void> {
  const names = ["bare", "linked", ...servers.filter((name) => name !== "floor")];
  const times = new Map(names.map((name) => [name, [] as number[]]));
  for (let round = 0; round < STARTS; round++) {
    for (const [name, list] of times) {
      await using server = await startServer(name, "json", folder);
      list.push(server.startMs);
    }
  }
  const cells = [...times].map(([name, list]) => `${name} ${median(list).toFixed(0)} ms`);
  console.log(`\nStart to first response, 100 routes: ${cells.join(", ")}`);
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
  console.log(`\nA 1 GB file raises peak memory by ${(server.peakMb() - before).toFixed(0)} MB`);
}

const folder = await Deno.makeTempDir();
try {
  await installPackage(folder);
  await Deno.mkdir(`${folder}/static`);
  await Deno.writeTextFile(`${folder}/static/${FILE_NAME}`, FILE_TEXT);
  row(["Speed (and peak memory) against bare", ...servers]);
  for (const part of chosen(PARTS)) {
    if (part === "start") await starts(folder);
    else if (part === "download") await download(folder);
    else {
      const cells = [];
      for (const name of servers) cells.push(await cell(name, part as ScenarioName, folder));
      row([SCENARIOS[part as ScenarioName].title, ...cells]);
    }
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
