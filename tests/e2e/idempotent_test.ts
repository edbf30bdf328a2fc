/** `idempotent` across processes that share a database, and that are killed or frozen. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { PostgresServer } from "../support/postgres.ts";
import { start } from "../support/process.ts";
import { eventually } from "../support/wire.ts";

const APP = new URL("./idempotent_app.ts", import.meta.url);
const serve = (...args: string[]) => start(APP, ["run", "-A"], args, {}, "../deno.json");

type Server = { readonly port: number; readonly prefix?: string };

async function order({ port, prefix = "" }: Server, name: string, pause = ""): Promise<string> {
  const response = await fetch(`http://127.0.0.1:${port}${prefix}/orders/${name}`, {
    method: "POST",
    headers: { "idempotency-key": name, "x-pause": pause },
  });
  const body = await response.text();
  if (response.ok) return response.headers.has("idempotent-replayed") ? "replayed" : "ran";
  const invited = response.headers.has("retry-after") ? ", retry" : "";
  return `${response.status}${invited}${JSON.parse(body).mayStand ? ", may stand" : ""}`;
}

async function rows({ port }: Server, prefix: string): Promise<string[]> {
  const all: string[] = await (await fetch(`http://127.0.0.1:${port}/orders`)).json();
  return all.filter((name) => name.startsWith(prefix)).toSorted();
}

/** What a repeat gets if the first was killed just after each stage. */
const STAGES = [
  ["claimed", "ran"],
  ["inserted", "ran"],
  ["wrote", "ran"],
  ["committed", "409, may stand"],
  ["reply stored", "replayed"],
];

async function prove(t: Deno.TestContext, address: string): Promise<void> {
  await using other = await serve(address);

  for (const [index, [stage, expected]] of STAGES.entries()) {
    await t.step(`killed after "${stage}", its repeat is "${expected}", with one row`, async () => {
      await using doomed = await serve(address, `${index + 1}`);
      const name = `killed-${index}`;
      equal(await order(doomed, name).catch(() => "cut off"), "cut off");
      equal((await doomed.ended).signal, "SIGKILL");
      equal(doomed.lines().findLast((line) => !line.startsWith("Listening")), stage);
      deepEqual([await order(other, name), await rows(other, name)], [expected, [name]]);
    });
  }

  await using first = await serve(address);
  const paused = (at: string, times = 1) =>
    eventually(() => first.lines().filter((line) => line === `paused ${at}`).length >= times);

  for (const at of ["before", "inside", "after"]) {
    await t.step(`one that outlasts its lease ${at} its transaction is waited for`, async () => {
      const slow = order(first, `slow-${at}`, at);
      await paused(at);
      const repeat = await order(other, `slow-${at}`);
      deepEqual([await slow, repeat], ["ran", "replayed"]);
      deepEqual(await rows(other, `slow-${at}`), [`slow-${at}`]);
    });
  }

  await t.step("one that was frozen and taken over writes nothing when it wakes", async () => {
    const frozen = order(first, "frozen", "before");
    await paused("before", 2);
    first.child.kill("SIGSTOP");
    const repeat = await order(other, "frozen").finally(() => first.child.kill("SIGCONT"));
    deepEqual([repeat, await frozen], ["ran", "503, retry"]);
    deepEqual([await order(first, "frozen"), await rows(other, "frozen")], ["replayed", [
      "frozen",
    ]]);
  });

  await t.step("of four copies that reach both at once, one runs", async () => {
    const names = Array.from({ length: 50 }, (_, n) => `race-${n}`).toSorted();
    const servers = [first, other, first, other].map(({ port }) => ({ port, prefix: "/patient" }));
    await Promise.all(names.map(async (name) => {
      const answers = await Promise.all(servers.map((to) => order(to, name)));
      deepEqual(answers.toSorted(), ["ran", "replayed", "replayed", "replayed"]);
    }));
    deepEqual(await rows(other, "race-"), names);
  });
}

Deno.test("on SQLite", async (t) => {
  const folder = await Deno.makeTempDir();
  try {
    await prove(t, `${folder}/orders.db`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("on PostgreSQL", async (t) => {
  await using postgres = await PostgresServer.start();
  await prove(t, postgres.url);
});
