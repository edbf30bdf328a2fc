import { deepStrictEqual as deepEqual, rejects } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { onSqlite } from "../../examples/tasks/live/sqlite.ts";
import { tasksContract } from "./tasks_contract.ts";
import { enter, tasksApp, tempFolder } from "./tasks_site.ts";

Deno.test("the example, on SQLite", async (t) => {
  using folder = tempFolder();
  await tasksContract(t, onSqlite(folder.path));
});

Deno.test("a version 1 database opens, with its accounts and tasks", async () => {
  using folder = tempFolder();
  const database = new DatabaseSync(`${folder.path}/tasks.db`);
  database.exec(Deno.readTextFileSync(new URL("version_1.sql", import.meta.url)));
  database.close();
  await using app = tasksApp(onSqlite(folder.path));
  const ada = await enter(app, "ada", "/sign-in");
  deepEqual((await ada.list({ q: "note" })).tasks, [{ id: 1, title: "Write Note G", done: true }]);
});

Deno.test("a file that is no database is refused by name", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/tasks.db`, "These are my notes, and no database at all.");
  await using app = tasksApp(onSqlite(folder.path));
  await rejects(app.run(function* () {}), /not a database: .*tasks\.db/);
});
