import assert from "node:assert/strict";
import { idempotent } from "@typelang/core/middleware";
import { createApp, group, json, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { answer } from "../../support/apps.ts";

const order = route("POST /", () =>
  Sql.transaction(function* () {
    yield* Sql.run(sql`create table if not exists orders (id integer primary key)`);
    return json(yield* Sql.first(sql`insert into orders default values returning id`));
  }));

Deno.test("with a database and no store listed, a key outlasts its app", async () => {
  const routes = [group("", [idempotent()], [order])];
  const database = Sql.sqlite(":memory:");
  const lists = () => createApp({ routes, handlers: [database] });
  const picks = () => createApp({ routes, handlers: () => [database] });
  const hasStore = () => createApp({ routes, handlers: [Store.memory(), database] });
  const answers = [];
  for (const start of [lists, lists, picks, hasStore]) {
    answers.push(await answer(start(), "POST /", { "idempotency-key": "k" }));
  }
  assert.deepEqual(answers, [1, 1, 1, 2].map((id) => `200 {"id":${id}}`));
});
