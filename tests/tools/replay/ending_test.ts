import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { replay } from "@typelang/core/replay";
import { tillApp } from "./fixtures/till.tsx";
import { rig } from "./rig.ts";

async function replaysAsRecorded(file: string): Promise<number> {
  const { response, divergence } = await replay(tillApp(rig().recorder), file);
  const { status, body } = JSON.parse(file).response;
  deepEqual([divergence, response.status, await response.text()], [undefined, status, body]);
  return status;
}

Deno.test("recordings made by the first release replay, though it ended requests in another order", async () => {
  const lines = Deno.readTextFileSync(new URL("fixtures/till_version_1.jsonl", import.meta.url));
  const statuses = await Promise.all(lines.trim().split("\n").map(replaysAsRecorded));
  deepEqual(statuses, [200, 200, 409, 500, 504]);
});

Deno.test("a commit, a late save, a rollback and a timeout each replay", async () => {
  const { recorder, record } = rig();
  const app = tillApp(recorder);
  const first = await record(app, "/ok");
  const headers = { accept: "text/html", cookie: first.headers.get("set-cookie")!.split(";")[0] };
  const statuses = [await replaysAsRecorded(first.file)];
  for (const end of ["ok", "fail", "crash", "slow"]) {
    statuses.push(await replaysAsRecorded((await record(app, `/${end}`, { headers })).file));
  }
  deepEqual(statuses, [200, 200, 409, 500, 504]);
});
