/** `Sql.insert`: any number of rows, in statements that are short enough to be kept and used again. */
import { gen, type Program } from "../../runtime/mod.ts";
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
  const all = [...rows];
  const columns = Object.keys(all[0] ?? {});
  const most = Math.min(BATCH_VALUES, MOST_VALUES - (clause ? countOf(clause) : 0));
  const statements: Fragment[] = [];
  let cells: unknown[] = [];
  let used = 0;
  const cut = (end: number) => {
    statements.push(statementOf(table, columns, cells.slice(0, end), clause));
    cells = cells.slice(end);
  };

  all.forEach((row, index) => {
    const start = cells.length;
    let count = 0;
    for (const column of columns) {
      if (!Object.hasOwn(row, column)) break;
      cells.push(row[column]);
      count += countOf(cells.at(-1)) || 1;
    }
    const same = cells.length - start === columns.length &&
      Object.keys(row).length === columns.length;
    if (!same || columns.length === 0) {
      const reason = same ? "has no columns" : "does not have the same columns as row 1";
      throw new TypeError(`Cannot insert rows: row ${index + 1} ${reason}`);
    }
    if (start > 0 && used + count > most) {
      cut(start);
      used = 0;
    }
    used += count;
  });
  if (cells.length > 0) cut(cells.length);
  if (statements.length === 1) return ask("run", statements[0]) as Program<never>;

  const run = gen(function* () {
    let changes = 0;
    for (const statement of statements) {
      const answer: { changes: number } = yield* ask("run", statement);
      changes += answer.changes;
    }
    return { changes };
  });
  return (statements.length > 1 ? transaction(run, {}) : run) as Program<never>;
}

/** `cells` has the values of whole rows, one row after another. */
function statementOf(
  table: string | Fragment,
  columns: readonly string[],
  cells: readonly unknown[],
  clause: Fragment | undefined,
): Fragment {
  const [into, end] = [table, clause].map((part) =>
    part instanceof Fragment ? Fragment.compile(part) : undefined
  );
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
