/** One connection to a SQLite file. It opens when first used, and its methods throw as the driver does. */
import type { Request } from "../engine.ts";
import type { Wanted } from "../operations.ts";
import { keep } from "../text.ts";
import { fromArrays, fromObjects, plain, toSqlite } from "./columns.ts";
import { type Driver, openDriver, prepare, type Prepared, type Row } from "./driver.ts";

interface Ready {
  readonly prepared: Prepared;
  readonly toRow: (found: never) => unknown;
}

export class File {
  driver: Driver | undefined;
  readonly #ready = new Map<string, Ready>();
  readonly #readyRaw = new Map<string, Ready>();
  #schemaVersion = "";

  constructor(private readonly path: string) {}

  open(): Driver {
    return this.driver ??= openDriver(this.path);
  }

  close(): void {
    this.forget();
    this.driver?.close();
    this.driver = undefined;
  }

  /** Drops the prepared statements, whose columns may have changed. */
  forget(): void {
    this.#ready.clear();
    this.#readyRaw.clear();
  }

  execute(request: Request): unknown {
    const { statement, text, wanted } = request;
    if (text.kind === "script") return this.#script(text.native);
    if (text.starred) this.#noticeNewSchema();
    const cache = statement.raw ? this.#readyRaw : this.#ready;
    const ready = cache.get(statement.text) ??
      keep(cache, statement.text, this.#prepare(request));
    const { prepared, toRow } = ready;
    const values = text.order === undefined
      ? statement.values.map(toSqlite)
      : text.order.map((index) => toSqlite(statement.values[index]));

    if (text.kind === "read") {
      try {
        return read(ready, values, wanted);
      } catch (error) {
        if ((error as { code?: string }).code !== "ERR_OUT_OF_RANGE") throw error;
        prepared.setReadBigInts(true);
        return read(ready, values, wanted);
      }
    }
    if (wanted === "run" && text.kind === "write" && !text.returning) {
      return { changes: Number(prepared.run(...values).changes) };
    }
    // It commits, or fails to, only after its last row.
    const rows = prepared.all(...values) as never[];
    if (wanted === "run") return { changes: text.kind === "write" ? rows.length : 0 };
    return wanted === "rows" ? rows.map(toRow) : rows.length === 0 ? undefined : toRow(rows[0]);
  }

  /** Differs after this connection has changed a row or, with `schema`, anything else. */
  mark(schema: boolean): unknown {
    const versions = " || ' ' || schema_version || ' ' || user_version " +
      "from pragma_schema_version, pragma_user_version";
    const text = `select total_changes()${schema ? versions : ""}`;
    return Object.values(this.open().prepare(text).get() as Row)[0];
  }

  /** After another process has changed a table, `all` gives its values under the old names. */
  #noticeNewSchema(): void {
    const version = JSON.stringify(this.open().prepare("pragma schema_version").get());
    if (version === this.#schemaVersion) return;
    this.#schemaVersion = version;
    this.forget();
    this.open().exec("select 1 from sqlite_master limit 1");
  }

  #prepare({ statement: { raw }, text: { native, kind, starred } }: Request): Ready {
    const driver = this.open();
    let prepared = prepare(driver, native);
    const arrays = prepared.setReturnArrays !== undefined && prepared.columns !== undefined &&
      (raw || !starred && kind !== "other");
    if (arrays) prepared.setReturnArrays!(true);
    // As a subquery, its columns get names of their own, so that an object has room for all.
    else if (raw && kind === "read") prepared = driver.prepare(`select * from (${native})`);
    // A read can be repeated if it meets a large integer, and a write cannot.
    prepared.setReadBigInts(kind !== "read");
    const toRow = raw
      ? (found: Row) => Object.values(found).map(plain)
      : arrays
      ? fromArrays(prepared)
      : fromObjects(driver, prepared, native);
    return { prepared, toRow };
  }

  /** All of a script takes effect or none does, as on PostgreSQL. */
  #script(script: string): unknown {
    const driver = this.open();
    const total = () => (driver.prepare("select total_changes() as n").get() as { n: number }).n;
    const before = total();
    driver.exec("savepoint typelang_script");
    try {
      driver.exec(script);
      driver.exec("release typelang_script");
    } catch (error) {
      this.quietly("rollback to typelang_script; release typelang_script");
      throw error;
    }
    return { changes: total() - before };
  }

  /** For a rollback, which fails if an error has already made SQLite roll back. */
  quietly(script: string): void {
    try {
      this.driver?.exec(script);
    } catch (error) {
      if (!/no transaction is active|no such savepoint/.test(`${error}`)) this.close();
    }
  }
}

function read(ready: Ready, values: unknown[], wanted: Wanted): unknown {
  if (wanted === "first") {
    const found = ready.prepared.get(...values);
    return found === undefined ? undefined : ready.toRow(found as never);
  }
  const rows = ready.prepared.all(...values) as never[];
  return wanted === "run" ? { changes: 0 } : rows.map(ready.toRow);
}
