/**
 * Prints each server's speed as a fraction of a bare `Deno.serve`, then memory and start-up time.
 * Arguments narrow it to some scenarios or servers: `deno task bench:http json typelang hono`.
 */
import { installPackage } from "./packaged.ts";
import { startServer } from "./process.ts";
import { median, race } from "./race.ts";
import { FILE_NAME, FILE_TEXT, type Scenario, type ScenarioName, SCENARIOS } from "./scenarios.ts";

const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 5);
const STARTS = 21;
const OWN = ["floor", "typelang", "linked"];
const SERVERS = [...OWN, "hono", "elysia", "h3", "effect"];
const PARTS = [...Object.keys(SCENARIOS), "start"];

const unknown = Deno.args.find((word) => !SERVERS.includes(word) && !PARTS.includes(word));
if (unknown !== undefined) {
  throw new Error(
    `Cannot benchmark "${unknown}": choose among ${[...PARTS, ...SERVERS].join(", ")}`,
  );
}
const chosen = (all: string[]) =>
  all.some((word) => Deno.args.includes(word))
    ? all.filter((word) => Deno.args.includes(word))
    : all;
const servers = chosen(SERVERS);
const row = (cells: readonly string[]) => console.log(`| ${cells.join(" | ")} |`);

async function scenarioRow(name: ScenarioName, folder: string): Promise<void> {
  const scenario: Scenario = SCENARIOS[name];
  const cells = [];
  for (const each of servers) {
    if (!OWN.includes(each) && !scenario.peers.includes(each)) {
      cells.push("");
      continue;
    }
    await using bare = await startServer("bare", name, folder);
    await using server = await startServer(each, name, folder);
    const speed = await race(bare, server, scenario, ROUNDS);
    cells.push(`${speed.toFixed(2)} (${(server.peakMb() / bare.peakMb()).toFixed(2)})`);
  }
  row([scenario.title, ...cells]);
}

/** Servers take turns, so that a slow moment falls on all of them. */
async function startRow(folder: string): Promise<void> {
  const times = new Map(["bare", ...servers].map((name) => [name, [] as number[]]));
  for (let round = 0; round < STARTS; round++) {
    for (const [name, list] of times) {
      await using server = await startServer(name, "json", folder);
      list.push(server.startMs);
    }
  }
  const cells = [...times].map(([name, list]) => `${name} ${median(list).toFixed(0)} ms`);
  console.log(`\nStart to first response, 100 routes: ${cells.join(", ")}`);
}

const folder = await Deno.makeTempDir();
try {
  await installPackage(folder);
  await Deno.mkdir(`${folder}/static`);
  await Deno.writeTextFile(`${folder}/static/${FILE_NAME}`, FILE_TEXT);
  row(["Speed (and peak memory) against bare", ...servers]);
  for (const part of chosen(PARTS)) {
    await (part === "start" ? startRow(folder) : scenarioRow(part as ScenarioName, folder));
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
