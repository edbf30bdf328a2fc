import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Sql, sql } from "@typelang/core/sql";
import { runner, saved, sqliteFile } from "../storage/sql/rig.ts";

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Gives the transfers that the process acknowledged. It is killed after `killAfter` of them. */
async function teller(path: string, first: number, count: number, killAfter = Infinity) {
  const args = ["run", "-A", "--config", at("../deno.json"), at("../storage/sql/teller.ts")];
  const process = new Deno.Command(Deno.execPath(), {
    args: [...args, path, `${first}`, `${count}`],
    stdout: "piped",
  }).spawn();
  let printed = "";
  for await (const text of process.stdout.pipeThrough(new TextDecoderStream())) {
    if ((printed += text).split("\n").length <= killAfter) continue;
    killAfter = Infinity;
    process.kill("SIGKILL");
  }
  await process.status;
  return printed.split("\n").slice(0, -1).map(Number);
}

Deno.test("processes that start together on a new file lose nothing, though one is killed", async () => {
  using file = sqliteFile();
  const [first, second, killed] = await Promise.all([
    teller(file.path, 0, 200),
    teller(file.path, 1000, 200),
    teller(file.path, 2000, 100_000, 50),
  ]);
  deepEqual([first.length, second.length], [200, 200]);
  ok(killed.length >= 50);
  const run = runner(file.open());
  const kept = await run(saved);
  equal([...first, ...second, ...killed].find((n) => !kept.includes(n)), undefined);
  deepEqual(await run(Sql.rows(sql`select * from bank`)), [{
    mine: -kept.length,
    yours: kept.length,
  }]);
});
