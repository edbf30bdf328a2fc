/**
 * Random tables, values and statements go through `Sql` and through the bare driver, each to a
 * database of its own. Both must give the same rows, errors and final data.
 */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { Exception, gen, type Handler, pipe, type Program, Secret } from "@typelang/core";
import { type Fragment, Sql, sql } from "@typelang/core/sql";
import * as fc from "fast-check";
import { all, gate, ignored, type Run, runner, stop } from "./rig.ts";

type Row = Record<string, unknown>;
type Value = string | number | bigint | boolean | Date | Uint8Array | null;

export interface Bare {
  /** Runs a statement with `$1` and so on, each once and in order. It throws as the driver does. */
  query(text: string, values: Value[]): Promise<{ rows: Row[]; changes: number }>;
  /** The `kind` of the violation, or `mistake`. */
  kindOf(error: unknown): string;
}

export interface Twins {
  readonly handler: Handler<Sql>;
  readonly bare: Bare;
  /** Changes the schema of the handler's database from another connection. */
  elsewhere(text: string): unknown;
  /** Whether reads are answered while a transaction is open. */
  readonly concurrent: boolean;
}

const whole = (found: unknown) =>
  Number.isSafeInteger(Number(found)) ? Number(found) : BigInt(found as string);

/** Values for each type, and what the manual says is made of the driver's own. */
const TYPES: Record<string, [fc.Arbitrary<Value>, (found: never) => unknown]> = {
  "bigint": [fc.oneof(fc.integer({ min: -2, max: 4 }), fc.bigInt(-(2n ** 62n), 2n ** 62n)), whole],
  "text": [
    fc.oneof(fc.constantFrom("", "7", "\\", "'$1"), fc.string({ unit: "grapheme" })),
    String,
  ],
  "double precision": [fc.integer().map((n) => n / 7), Number],
  "boolean": [fc.boolean(), Boolean],
  "numeric(12, 2)": [fc.integer().map((n) => (n / 100).toFixed(2)), (it) => Number(it).toFixed(2)],
  "timestamptz": [
    fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }),
    (found) => new Date(found),
  ],
  "bytes": [fc.uint8Array({ minLength: 1 }), (found) => new Uint8Array(found)],
};
const RULES = ["", "", "unique", "not null"];

const STATEMENTS = [
  "insert into r (id, a, b, c) values ($id, $a, $b, $c)",
  "insert into r (id, a, b, c) values ($id, $a, $b, $c)",
  "insert into r (id, a, b, c) values ($id, $a, $b, $c), (9, $a, $b, $c)",
  "insert into r (id, a, b, c) values ($id, $a, $b, $c) on conflict (id) do update set b = $b",
  "insert into r (id, a, b, c, parent) values ($id, $a, $b, $c, 2)",
  "update r set a = $a, c = $c where id >= $id",
  "update r set stock = stock - 2 where id <= $id",
  "delete from r where id = $id or b = $b",
  "update r set absent = $a",
  "select COLUMNS from r order by id",
  "select COLUMNS from r where a >= $a order by a, id",
  "select COLUMNS from r where c <> $c and id in ($id, 1, 2) order by id desc",
  "with w as (select * from r where id > $id) select COLUMNS from w order by id",
  "select COLUMNS from absent",
  "alter",
];
const PATHS = ["alone", "transaction", "savepoint", "caught", "rolled back", "beside", "script"];

const scenario = fc.tuple(...[0, 1, 2].map(() => fc.constantFrom(...Object.keys(TYPES))))
  .chain((types) => {
    const [a, b, c] = types.map((type) => fc.option(TYPES[type][0], { freq: 8 }));
    const step = fc.record({
      text: fc.constantFrom(...STATEMENTS),
      values: fc.record({ id: fc.nat(5), a, b, c }),
      columns: fc.constantFrom("*", "id, a, b, c", "c, id", ""),
      wanted: fc.constantFrom("rows", "first", "run"),
      path: fc.constantFrom(...PATHS),
      compiled: fc.boolean(),
    });
    return fc.record({
      types: fc.constant(types),
      rules: fc.array(fc.constantFrom(...RULES), { minLength: 3, maxLength: 3 }),
      steps: fc.array(step, { minLength: 25, maxLength: 40 }),
    });
  });

/** Yields the program's value, or `{ refused }` with the kind of its violation. */
const caught = (program: Program<unknown, unknown>) =>
  pipe(program, Exception.catchAll((error) => ({ refused: (error as Row).kind }))) as Program<
    unknown,
    Sql
  >;

function along(path: string, program: Program<unknown, unknown>): Program<unknown, unknown> {
  if (path === "transaction") return Sql.transaction(program);
  if (path === "savepoint") return Sql.transaction(caught(Sql.transaction(program)));
  if (path === "caught") return Sql.transaction(caught(program));
  if (path !== "rolled back") return program;
  const undone = gen(function* () {
    return yield* Exception.fail({ tag: "Undone", value: yield* caught(program) });
  });
  return pipe(Sql.transaction(undone), Exception.catchAll((error) => (error as Row).value));
}

export async function agreesWithDriver(twins: Twins, numRuns: number): Promise<void> {
  const { bare } = twins;
  const run = runner(twins.handler);
  const bytes = await run(Sql.dialect()) === "sqlite" ? "blob" : "bytea";
  const seen = new Set<string>();
  const property = fc.asyncProperty(scenario, async ({ types, rules, steps }) => {
    const columns = ["a", "b", "c"].map((name, at) =>
      `${name} ${types[at].replace("bytes", bytes)} ${rules[at]}`
    );
    const create = `create table r (id bigint primary key, spare bigint default 1, ${columns},
      stock bigint default 3 check (stock >= 0), parent bigint references r)`;
    for (const text of ["drop table if exists r", create]) {
      await bare.query(text, []);
      await run(Sql.run(sql.unsafe(text)));
    }
    const convert = (row: Row) =>
      Object.fromEntries(
        Object.entries(row).map(([name, found]) => {
          const type = types[["a", "b", "c"].indexOf(name)] ?? "bigint";
          return [name, found === null ? null : TYPES[type][1](found as never)];
        }),
      );
    let hasSpare = true;

    for (const { text: form, values: named, columns, wanted, path, compiled } of steps) {
      if (form === "alter") {
        const text = `alter table r ${hasSpare ? "drop spare" : "add spare bigint default 2"}`;
        hasSpare = !hasSpare;
        await bare.query(text, []);
        await twins.elsewhere(text);
        continue;
      }
      const reads = form.includes("COLUMNS");
      const whole = reads
        ? form.replace("COLUMNS", columns || "*")
        : form + (columns && ` returning ${columns}`);
      // A script takes no values.
      const isScript = path === "script";
      const values: Value[] = [];
      const text = whole.replace(/\$(id|a|b|c)\b/g, (_, name: keyof typeof named) => {
        if (isScript) return name === "id" ? `${named.id}` : "null";
        return `$${values.push(named[name])}`;
      });
      const asked = isScript ? "run" : wanted;

      if (path === "rolled back") await bare.query("begin", []);
      const expected = await bare.query(text, values).then(({ rows, changes }) => {
        if (asked === "run") return { changes: reads ? 0 : changes };
        return asked === "rows" ? rows.map(convert) : rows[0] && convert(rows[0]);
      }, (error) => ({ refused: bare.kindOf(error) }));
      if (path === "rolled back") await bare.query("rollback", []);

      const parts = text.split(/\$\d+/).flatMap((piece, at): (Fragment | Value | Secret)[] => {
        const value = values[at - 1];
        const given = typeof value === "string" && at % 2 ? Secret.of(value) : value;
        return at === 0 ? [sql.unsafe(piece)] : [given, sql.unsafe(piece)];
      });
      const query = isScript
        ? sql.unsafe(`select 1; ${text}`)
        : compiled
        ? { sql: text, parameters: values }
        : sql.list(parts, sql``);
      const attempt = () =>
        run(caught(along(path, Sql[asked as "run"](query)))).catch((error) => {
          ok(/^Cannot run the statement/.test(error.message), error);
          return { refused: "mistake" };
        });
      const beside = path === "beside" && reads && twins.concurrent;
      const actual = beside ? await duringTransaction(run, attempt) : await attempt();
      deepEqual(
        actual,
        expected,
        `${path}, ${asked}: ${text}\n${Deno.inspect({ actual, expected })}`,
      );
      seen.add((expected as { refused?: string })?.refused ?? path);
    }
    const everything = "select * from r order by id";
    deepEqual(
      await run(Sql.rows(sql.unsafe(everything))),
      (await bare.query(everything, [])).rows.map(convert),
    );
  });
  await fc.assert(property, { seed: 23, numRuns, endOnFailure: true });
  deepEqual(seen, new Set([...PATHS, "unique", "notNull", "check", "foreignKey", "mistake"]));
}

/** Runs `attempt` while a transaction that has deleted every row is open. */
async function duringTransaction(run: Run, attempt: () => Promise<unknown>): Promise<unknown> {
  const held = gate();
  const open = run(ignored(Sql.transaction(all(Sql.run(sql`delete from r`), held.wait, stop))));
  await held.reached;
  const outcome = await attempt();
  held.open();
  await open;
  return outcome;
}
