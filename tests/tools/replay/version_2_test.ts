/** Recordings that the release with version 2 made. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Async } from "@typelang/core";
import { type Recording, replay } from "@typelang/core/replay";
import { Sql } from "@typelang/core/sql";
import { requestLine } from "../../../tools/replay/replaying/summary.ts";
import { boxOffice } from "./fixtures/box_office.ts";

const FILE = new URL("fixtures/box_office_version_2.jsonl", import.meta.url);
const recordings: Recording[] = Deno.readTextFileSync(FILE).trim().split("\n")
  .map((line) => JSON.parse(line));
const recordingOf = (line: string) => recordings.find((each) => requestLine(each) === line)!;

Deno.test("each recording of version 2 replays to its status and its error", async () => {
  const found = [];
  for (const recording of recordings) {
    equal(recording.version, 2);
    const { response, divergence, skipped, defects } = await replay(boxOffice(false), recording);
    deepEqual([divergence, skipped], [undefined, []], requestLine(recording));
    found.push([requestLine(recording), response.status, ...defects.map(String)]);
  }
  deepEqual(found, [
    ["POST /session", 200],
    ["POST /session", 200],
    ["POST /session?bug", 500, "Error: A bug in the session"],
    ["POST /transaction", 200],
    ["POST /transaction?bug", 500, "Error: A bug in the transaction"],
    ["GET /timeout", 504],
    ["GET /http", 500, "Error: A bug in the call"],
    ["POST /later", 200, "Error: A bug in the later work"],
    ["POST /outage", 503],
    ["JOB receipt", 500, "Error: A bug in the job"],
  ]);
});

Deno.test("a 503 after a write still invites no retry", async () => {
  const { response } = await replay(boxOffice(false), recordingOf("POST /outage"));
  equal(response.headers.get("retry-after"), null);
  equal((await response.json()).mayStand, true);
});

Deno.test("each of its bugs fails a test until it is mended", async () => {
  using database = Sql.sqlite(":memory:");
  const options = { handlers: [database, Async.live()] };
  const bugs = [
    "POST /session?bug",
    "POST /transaction?bug",
    "GET /http",
    "POST /later",
    "JOB receipt",
  ];
  for (const line of bugs) {
    const before = await replay(boxOffice(false), recordingOf(line), options);
    equal(/throws Error: A bug/.test(`${before.failure}`), true, `${line}: ${before.failure}`);
    const after = await replay(boxOffice(true), recordingOf(line), options);
    deepEqual([after.failure, after.response.status], [undefined, 200], line);
  }
});
