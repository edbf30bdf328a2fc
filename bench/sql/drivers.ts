/** The bare drivers behind one interface, each used in its quickest ordinary way. */
import type { DatabaseSync, StatementSync } from "node:sqlite";
import type pg from "pg";

export type Value = string | number;
export type Row = Record<string, unknown>;

export interface Bare {
  /** Runs the statement once for each list of values, one after another, and counts the rows. */
  read(text: string, lists: Iterable<Value[]>): number | Promise<number>;
  /** The same in one transaction, and it counts the changes. */
  write(text: string, lists: Iterable<Value[]>): number | Promise<number>;
  /** Inserts the rows of `into`, all or none. */
  insert(into: string, rows: Value[][]): number | Promise<number>;
}

export function bareSqlite(driver: DatabaseSync): Bare {
  const known = new Map<string, StatementSync>();
  const prepared = (text: string) => {
    if (!known.has(text)) known.set(text, driver.prepare(text.replace(/\$\d+/g, "?")));
    return known.get(text)!;
  };
  const write = (text: string, lists: Iterable<Value[]>) => {
    const statement = prepared(text);
    let changes = 0;
    prepared("begin immediate").run();
    for (const values of lists) changes += Number(statement.run(...values).changes);
    prepared("commit").run();
    return changes;
  };
  return {
    read(text, lists) {
      const statement = prepared(text);
      let rows = 0;
      for (const values of lists) rows += statement.all(...values).length;
      return rows;
    },
    write,
    insert: (into, rows) => write(`insert into ${into} values (${rows[0].map(() => "?")})`, rows),
  };
}

export function barePostgres(pool: pg.Pool): Bare {
  return {
    async read(text, lists) {
      let rows = 0;
      for (const values of lists) rows += (await pool.query(text, values)).rows.length;
      return rows;
    },
    async write(text, lists) {
      const client = await pool.connect();
      let changes = 0;
      await client.query("begin isolation level serializable");
      for (const values of lists) changes += (await client.query(text, values)).rowCount!;
      await client.query("commit");
      client.release();
      return changes;
    },
    async insert(into, rows) {
      let count = 0;
      const tuples = rows.map((row) => `(${row.map(() => `$${++count}`)})`);
      return (await pool.query(`insert into ${into} values ${tuples}`, rows.flat())).rowCount!;
    },
  };
}
