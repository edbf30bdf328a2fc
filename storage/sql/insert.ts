/** `Sql.insert`: any number of rows, in as few statements as their values fit in. */
import { gen, type Program } from "../../runtime/mod.ts";
import { ask } from "./query.ts";
import { Fragment, sql } from "./template.ts";
import { MOST_VALUES } from "./text.ts";
import { transaction } from "./transaction.ts";
import type { Value } from "./values.ts";

/** @internal */
export type NewRow<Row> = { readonly [Column in keyof Row]: Value | Fragment };

export function insert(
  table: string | Fragment,
  rows: Iterable<Readonly<Record<string, Value | Fragment>>>,
  clause: Fragment = sql``,
): Program<never> {
  if (!(clause instanceof Fragment)) {
    throw new TypeError("Cannot insert rows: write the clause as sql`…`");
  }
  const all = [...rows];
  const columns = Object.keys(all[0] ?? {});
  const into = table instanceof Fragment ? table : sql.id(table);
  const names = sql.list(columns.map((column) => sql.id(column)));
  const countOf = (fragment: Fragment) => Fragment.compile(fragment).values.length;

  const batches: Fragment[][] = [];
  let room = 0;
  all.forEach((row, index) => {
    const same = Object.keys(row).length === columns.length &&
      columns.every((column) => Object.hasOwn(row, column));
    if (!same || columns.length === 0) {
      const reason = same ? "has no columns" : "does not have the same columns as row 1";
      throw new TypeError(`Cannot insert rows: row ${index + 1} ${reason}`);
    }
    const tuple = sql`(${sql.list(columns.map((column) => row[column]))})`;
    const count = Math.max(1, countOf(tuple));
    if (count > room) {
      batches.push([]);
      room = MOST_VALUES - countOf(clause);
    }
    batches.at(-1)!.push(tuple);
    room -= count;
  });

  const run = gen(function* () {
    let changes = 0;
    for (const batch of batches) {
      const statement = sql`insert into ${into} (${names}) values ${sql.list(batch)} ${clause}`;
      const answer: { changes: number } = yield* ask("run", statement);
      changes += answer.changes;
    }
    return { changes };
  });
  return (batches.length > 1 ? transaction(run, {}) : run) as Program<never>;
}
