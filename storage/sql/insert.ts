/** `Sql.insert`: any number of rows, in statements that are short enough to be kept and used again. */
import { fn, type Program } from "../../runtime/mod.ts";
import { ask } from "./query.ts";
import { Fragment, sql } from "./template.ts";
import { keep, MOST_VALUES } from "./text.ts";
import { transaction } from "./transaction.ts";
import type { Value } from "./values.ts";

/** @internal */
export type NewRow<Row> = { readonly [Column in keyof Row]: Value | Fragment };

/** To read and prepare a longer statement takes more time than to run several of these. */
const BATCH_VALUES = 1_000;

/** The pieces of text around the values, for each shape of statement. */
const shapes = new Map<string, readonly string[]>();

const countOf = (part: unknown) =>
  part instanceof Fragment ? Fragment.compile(part).values.length : 1;

export function insert(
  table: string | Fragment,
  rows: Iterable<Readonly<Record<string, Value | Fragment>>>,
  clause?: Fragment,
): Program<never> {
  if (clause !== undefined && !(clause instanceof Fragment)) {
    throw new TypeError("Cannot insert rows: write the clause as sql`…`");
  }
  const most = Math.min(BATCH_VALUES, MOST_VALUES - (clause ? countOf(clause) : 0));
  const statements: Fragment[] = [];
  let columns: readonly string[] | undefined;
  let cells: unknown[] = [];
  let used = 0;
  let number = 0;
  for (const row of rows) {
    number++;
    const keys = Object.keys(row);
    columns ??= keys;
    if (keys.length !== columns.length) throw unlike(number);
    if (keys.length === 0) throw new TypeError("Cannot insert rows: row 1 has no columns");
    const start = cells.length;
    let count = 0;
    for (let at = 0; at < columns.length; at++) {
      const column = columns[at];
      if (keys[at] !== column && !keys.includes(column)) throw unlike(number);
      const cell = row[column];
      cells.push(cell);
      count += countOf(cell) || 1;
    }
    if (start > 0 && used + count > most) {
      const next = cells.splice(start);
      statements.push(statementOf(table, columns, cells, clause));
      cells = next;
      used = 0;
    }
    used += count;
  }
  if (columns !== undefined) statements.push(statementOf(table, columns, cells, clause));
  if (statements.length > 1) return transaction(runAll(statements), {});
  return (statements.length === 1 ? ask("run", statements[0]) : runAll([])) as Program<never>;
}

const runAll = fn(function* (statements: readonly Fragment[]) {
  let changes = 0;
  for (const statement of statements) {
    const answer: { changes: number } = yield* ask("run", statement);
    changes += answer.changes;
  }
  return { changes };
});

const unlike = (row: number) =>
  new TypeError(`Cannot insert rows: row ${row} does not have the same columns as row 1`);

/** `cells` has the values of whole rows, one row after another. */
function statementOf(
  table: string | Fragment,
  columns: readonly string[],
  cells: readonly unknown[],
  clause: Fragment | undefined,
): Fragment {
  const into = table instanceof Fragment ? Fragment.compile(table) : undefined;
  const end = clause && Fragment.compile(clause);
  // Text alone can be a part of the shape. What has values has to be put together each time.
  if (into?.values.length || end?.values.length) {
    const values = new Fragment(piecesOf("", columns, cells.length, ""), cells, "flat");
    return sql`insert into ${into ? table : sql.id(table as string)}${values}${clause ?? sql``}`;
  }
  const shape = JSON.stringify([into ?? table, columns, cells.length, end?.text]);
  let pieces = shapes.get(shape);
  if (pieces === undefined) {
    const head = `insert into ${into?.text ?? quoted(table as string)}`;
    pieces = keep(shapes, shape, piecesOf(head, columns, cells.length, end?.text ?? ""));
  }
  return new Fragment(pieces, cells, "flat");
}

const quoted = (name: string) => Fragment.compile(sql.id(name)).text;

function piecesOf(head: string, columns: readonly string[], count: number, tail: string): string[] {
  return Array.from({ length: count + 1 }, (_, at) => {
    if (at === 0) return `${head} (${columns.map(quoted).join(", ")}) values (`;
    if (at === count) return `) ${tail}`;
    return at % columns.length === 0 ? "), (" : ", ";
  });
}
