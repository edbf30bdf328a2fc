import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { Async, Exception, type Handler, pipe, provide } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { keepsContract, keepsFormat } from "../store/contract.ts";
import { runner } from "./rig.ts";

/** Runs the store's own suites on `Store.sql()` over an empty database. */
export async function keepsStoreContract(t: Deno.TestContext, database: Handler<Sql>) {
  const inner = Store.sql();
  const over = <A>(program: A) => pipe(program as never, provide(inner), provide(database)) as A;
  const result = (program: unknown) =>
    pipe(over(program) as never, provide(Exception.tryCatch())) as never;
  const store = Store.handler({
    get: (key) => result(Store.get(key)),
    set: (key, value, options) => result(Store.set(key, value, options)),
    delete: (key) => result(Store.delete(key)),
    increment: (key, options) => result(Store.increment(key, options)),
    compareAndSet: (key, expected, value, options) =>
      result(Store.compareAndSet(key, expected, value, options)),
  }) as Handler<Store, Async>;
  await keepsContract(t, store);

  const run = runner(database);
  await t.step("version 1 of the table is read and written", () =>
    keepsFormat(
      store,
      (key, text) =>
        run(Sql.run(sql`insert into typelang_store_v1 (key, value, expires)
          values (${`typelang:${key}`}, ${text}, ${2 ** 53 - 1})
          on conflict (key) do update set value = excluded.value`)),
      async (key) =>
        (await run(
          Sql.first(sql`select * from typelang_store_v1 where key = ${`typelang:${key}`}`),
        ))
          ?.value,
    ));

  await t.step("a later write clears expired rows away, and prefixes keep apps apart", async () => {
    const at = (now: number) => runner(Async.virtual({ now }), database, other);
    const other = Store.sql({ prefix: "other" });
    await at(0)(Store.set("brief", 1, { ttlMs: 10 }));
    await at(60_000)(Store.set("a", 1));
    deepEqual(await run(Sql.rows(sql`select key from typelang_store_v1 where key like 'other%'`)), [
      { key: "other:a" },
    ]);
  });
}
