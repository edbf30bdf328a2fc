/** The bare drivers behind one interface, each used in its quickest ordinary way. */
import type { DatabaseSync, StatementSync } from "node:sqlite";
import type pg from "pg";

export type Value = string | number;
/** Gives the values for the statement's run `n`. */
export type Values = (n: number) => Value[];

export interface Bare {
  /** Runs the statement `count` times, one after another, and counts the rows. */
  read(text: string, count: number, values: Values): number | Promise<number>;
  /** The same in one transaction, and it counts the changes. */
  write(text: string, count: number, values: Values): number | Promise<number>;
  /** Inserts the rows of `into`, all or none. */
  insert(into: string, rows: Value[][]): number | Promise<number>;
}

export function bareSqlite(driver: DatabaseSync): Bare {
  const known = new Map<string, StatementSync>();
  const prepared = (text: string) => {
    if (!known.has(text)) known.set(text, driver.prepare(text.replace(/\$\d+/g, "?")));
    return known.get(text)!;
  };
  const write = (text: string, count: number, values: Values) => {
    const statement = prepared(text);
    let changes = 0;
    prepared("begin immediate").run();
    for (let n = 0; n < count; n++) changes += Number(statement.run(...values(n)).changes);
    prepared("commit").run();
    return changes;
  };
  return {
    read(text, count, values) {
      const statement = prepared(text);
      let rows = 0;
      for (let n = 0; n < count; n++) rows += statement.all(...values(n)).length;
      return rows;
    },
    write,
    insert: (into, rows) =>
      write(`insert into ${into} values (${rows[0].map(() => "?")})`, rows.length, (n) => rows[n]),
  };
}

export function barePostgres(pool: pg.Pool): Bare {
  return {
    async read(text, count, values) {
      let rows = 0;
      for (let n = 0; n < count; n++) rows += (await pool.query(text, values(n))).rows.length;
      return rows;
    },
    async write(text, count, values) {
      const client = await pool.connect();
      let changes = 0;
      await client.query("begin isolation level serializable");
      for (let n = 0; n < count; n++) changes += (await client.query(text, values(n))).rowCount!;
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
