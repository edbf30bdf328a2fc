import { deepEqual, equal, throws } from "node:assert/strict";
import { Async, Exception, gen, seq } from "@typelang/core";
import { createApp, json, problem, route } from "@typelang/core/server";
import { openDatabase, Sql } from "../../examples/tasks/live/database.ts";
import { call, crash } from "../support/apps.ts";
import { eventually } from "../support/wire.ts";
import { databaseFile } from "./tasks_site.ts";

/** `POST /:name/:end` writes a name, waits for its gate, and ends as told. */
function ledger() {
  const file = databaseFile("CREATE TABLE names (name TEXT)");
  const database = openDatabase(file.path);
  const gates = new Map<string, () => void>();
  const announced: string[] = [];
  const names = seq()
    .let(() => Sql.read("SELECT name FROM names", []))
    .return((rows) => json(rows.map(({ name }) => name)));
  const write = route("ALL /:name/:end", ({ params: { name, end } }) =>
    gen(function* () {
      yield* Sql.write("INSERT INTO names VALUES (?)", [name]);
      yield* Sql.afterCommit(() => announced.push(name));
      yield* Async.await(() => new Promise<void>((resolve) => gates.set(name, resolve)));
      if (end === "fail") yield* Exception.fail({ tag: "Refused" });
      // A deferred foreign key is checked only at the commit.
      if (end === "dangle") yield* Sql.write("PRAGMA defer_foreign_keys = ON", []);
      if (end === "dangle") yield* Sql.write("INSERT INTO api_tokens VALUES ('nobody', '')", []);
      return end === "crash" ? crash() : yield* names;
    }));
  const app = createApp({
    routes: [write, route("GET /", () => names)],
    handlers: ({ method }) => [database.transaction({ readOnly: method === "GET" })] as const,
    errors: { Refused: () => problem(409) },
    onDefect() {},
  });
  return {
    app,
    announced,
    reached: (name: string) => eventually(() => gates.has(name)),
    open: (name: string) => gates.get(name)!(),
    committed: async () => await (await call(app, "GET /")).json(),
    [Symbol.dispose]() {
      database[Symbol.dispose]();
      file[Symbol.dispose]();
    },
  };
}

Deno.test("of concurrent requests, exactly those that succeed leave their writes", async () => {
  using site = ledger();
  const ends = { a: "ok", b: "fail", c: "crash", d: "dangle", e: "ok" };
  const responses = Object.entries(ends).map(([name, end]) =>
    call(site.app, `POST /${name}/${end}`)
  );
  for (const name of Object.keys(ends)) {
    await site.reached(name);
    deepEqual(await site.committed(), name === "a" ? [] : ["a"]);
    site.open(name);
  }
  const ended = await Promise.all(responses);
  deepEqual(ended.map(({ status }) => status), [200, 409, 500, 500, 200]);
  deepEqual(await ended[4].json(), ["a", "e"]);
  deepEqual([await site.committed(), site.announced], [["a", "e"], ["a", "e"]]);
});

Deno.test("a client that leaves, in the queue or at its head, writes nothing", async () => {
  using site = ledger();
  const [first, second] = [new AbortController(), new AbortController()];
  const responses = [
    call(site.app, "POST /head/ok", {}, { signal: first.signal }),
    call(site.app, "POST /queued/ok", {}, { signal: second.signal }),
    call(site.app, "POST /last/ok"),
  ];
  await site.reached("head");
  second.abort();
  first.abort();
  await site.reached("last");
  site.open("last");
  await Promise.all(responses);
  deepEqual(await site.committed(), ["last"]);
});

Deno.test("a read-only request cannot write", async () => {
  using site = ledger();
  equal((await call(site.app, "GET /a/ok")).status, 500);
  deepEqual(await site.committed(), []);
});

Deno.test("a newer database, or a file that is none, is refused by name", () => {
  using file = databaseFile("PRAGMA user_version = 99");
  throws(() => openDatabase(file.path), /Cannot open .*tasks\.db: it has version 99/);
  Deno.writeTextFileSync(file.path, "These are my notes, and no database at all.");
  throws(() => openDatabase(file.path), /Cannot open .*tasks\.db: .*not a database/);
});
