/** Edits to a migration that cannot be proved, and so are reported and not refused. */
import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import { gen, Secret } from "@typelang/core";
import { type Migration, Sql, sql } from "@typelang/core/sql";
import { runner, saved } from "./rig.ts";

/** Starts with each version of one migration in turn, and says which starts told of an edit. */
async function told(...versions: Migration<unknown>["up"][]): Promise<boolean[]> {
  const run = runner(Sql.sqlite(":memory:"));
  await run(Sql.run(sql`create table t (n)`));
  const { error } = console;
  const lines: string[] = [];
  console.error = (line) => lines.push(line);
  try {
    const outcomes = [];
    for (const up of versions) {
      await run(Sql.migrate([{ name: "seed", up }]));
      outcomes.push(lines.length > 0);
      for (const line of lines.splice(0)) match(line, /"seed" .* is not run again/);
    }
    deepEqual((await run(saved)).length, 1);
    return outcomes;
  } finally {
    console.error = error;
  }
}

const seed = (n: number | bigint | Secret) => sql`insert into t values (${n})`;

Deno.test("a change of a migration's values is reported once, unless they are secret", async () => {
  deepEqual(await told(seed(1), seed(1), seed(2n), seed(2n)), [false, false, true, false]);
  deepEqual(await told(seed(Secret.of("a")), seed(Secret.of("b"))), [false, false]);
});

Deno.test("an edit to the SQL in a program is reported, and one to the code around it is not", async () => {
  const first = gen(function* () {
    const amount = 1;
    yield* Sql.run(sql`insert into t values (${amount})`);
  });
  const [a, b] = [Sql, sql];
  const bundled = gen(function* () {
    // It was `select 1` once.
    yield* a.run(b`INSERT INTO t
      VALUES (${Object({ n: 1 }).n})`);
  });
  const edited = gen(function* () {
    yield* Sql.run(sql`insert into t values (${1} + 1)`);
  });
  deepEqual(await told(first, bundled, edited), [false, false, true]);
  deepEqual(await told(Sql.run(seed(1)), Sql.run(sql`insert into t values (2)`)), [false, true]);
});
