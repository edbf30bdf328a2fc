import { DatabaseSync } from "node:sqlite";
import { Sql, sql } from "@typelang/core/sql";
import { agreesWithDriver, type Bare } from "./like_driver.ts";
import { runner, sqliteFile } from "./rig.ts";

const KINDS = { UNIQUE: "unique", NOT: "notNull", CHECK: "check", FOREIGN: "foreignKey" };

function bareSqlite(): Bare & Disposable {
  const driver = new DatabaseSync(":memory:");
  return {
    query: (text, values) =>
      Promise.resolve().then(() => {
        const prepared = driver.prepare(text.replace(/\$\d+/g, "?"));
        prepared.setReadBigInts(true);
        const rows = prepared.all(...values.map((value) => {
          if (value instanceof Date) return value.toISOString();
          return typeof value === "boolean" ? Number(value) : value;
        }));
        return { rows, changes: Number(driver.prepare("select changes() as n").get()!.n) };
      }),
    kindOf: (error) => KINDS[(error as Error).message.split(" ")[0] as "NOT"] ?? "mistake",
    [Symbol.dispose]: () => driver.close(),
  };
}

Deno.test("a SQLite file gives what the bare driver gives, by every path", async () => {
  using file = sqliteFile();
  using bare = bareSqlite();
  const handler = file.open();
  const other = runner(file.open());
  await runner(handler)(Sql.run(sql`pragma synchronous = off`));
  const elsewhere = (text: string) => other(Sql.run(sql.unsafe(text)));
  await agreesWithDriver({ handler, bare, elsewhere, concurrent: true }, 40);
});

Deno.test("and so does SQLite in memory", async () => {
  using bare = bareSqlite();
  const handler = Sql.sqlite(":memory:");
  const elsewhere = (text: string) => runner(handler)(Sql.run(sql.unsafe(text)));
  await agreesWithDriver({ handler, bare, elsewhere, concurrent: false }, 40);
});
