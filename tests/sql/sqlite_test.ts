import { Sql } from "@typelang/core/sql";
import { keepsSqlContract } from "./contract.ts";
import { sqliteFile } from "./rig.ts";
import { keepsStoreContract } from "./store_contract.ts";

Deno.test("a SQLite file keeps the contract", async (t) => {
  const files: Disposable[] = [];
  await keepsSqlContract(t, () => {
    const file = sqliteFile();
    files.push(file);
    return file.open();
  });
  files.forEach((file) => file[Symbol.dispose]());
});

Deno.test("SQLite in memory keeps the contract", (t) =>
  keepsSqlContract(t, () => Sql.sqlite(":memory:", { waitMs: 60_000 })));

Deno.test("Store.sql on SQLite keeps the store's contract", async (t) => {
  using database = Sql.sqlite(":memory:");
  await keepsStoreContract(t, database);
});
