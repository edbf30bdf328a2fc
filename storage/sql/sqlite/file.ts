/** One connection to a SQLite file. It opens when first used, and its methods throw as the driver does. */
import type { Request } from "../engine.ts";
import { keep, readText, statementsOf } from "../text.ts";
import { SESSION_PRAGMAS } from "../trace.ts";
import { convertTimes } from "./convert.ts";
import { type Driver, loadDriver, openDriver, type Prepared, type Row, rowsOf } from "./driver.ts";
import { dropGuards, raiseGuards } from "./guards.ts";
import { type Plan, plan } from "./plan.ts";
import { quote, Schema } from "./schema.ts";

const VERSION = "pragma main.schema_version";
/** The version of the schema that the guards were made for. A rollback takes it back with them. */
const GUARDED = "pragma temp.user_version";
/**
 * The driver's `run` takes as long to make its result as to insert a row. To ask is quicker, above
 * all for the usual count, which has no row to make.
 */
const CHANGES = "select changes() where changes() <> 1";

export type Asked = Pick<Request, "statement" | "text" | "wanted">;

export class File {
  driver: Driver | undefined;
  #schema: Schema | undefined;
  readonly #plans = new Map<string, Plan>();
  readonly #rawPlans = new Map<string, Plan>();
  /** Statements of our own. */
  readonly #prepared = new Map<string, Prepared>();
  /** The version of the schema that the times were last converted for. */
  #converted: number | undefined;
  /** False for a read-only file whose times could not be converted. */
  #hasOneForm = true;
  /** The schema that the guards are known to be up for. */
  #guarded: Schema | undefined;
  /** The schema, once this transaction has looked at it. Only its own statements can then change it. */
  #settled: Schema | undefined;
  /** Whether a statement has been compiled since the schema was last found unchanged. */
  readonly #compiler = { hasRun: true };
  /** Undefined after a statement that may have attached a database, or detached one. */
  #hasAttached: boolean | undefined;

  /** One that only reads is given the `writer`, which converts the times for both. */
  constructor(private readonly path: string, private readonly writer?: File) {
    loadDriver();
  }

  open(): Driver {
    if (this.driver !== undefined) return this.driver;
    this.driver = openDriver(this.path);
    this.driver.setAuthorizer?.(noting(this.#compiler));
    return this.driver;
  }

  close(): void {
    this.forget();
    this.#prepared.clear();
    this.driver?.close();
    this.driver = this.#hasAttached = this.#converted = undefined;
  }

  /** Drops what it knew of the schema. */
  forget(): void {
    this.#schema = this.#settled = undefined;
    this.#plans.clear();
    this.#rawPlans.clear();
  }

  /** Begins a transaction that may write. */
  begin(): void {
    this.#start("begin immediate");
  }

  /** Whether its times have been converted since it was opened, so that a reader may rely on them. */
  get isReady(): boolean {
    return this.#converted !== undefined;
  }

  /** Begins a transaction or a savepoint. Before the first one in a new schema, it converts the times. */
  #start(begin: string): void {
    this.step(begin);
    if (this.writer !== undefined || !begin.startsWith("begin")) return;
    this.#settled = undefined;
    try {
      const { version } = this.#currentSchema();
      if (version === this.#converted) return;
      this.step("rollback");
      this.#hasOneForm = convertTimes(this.open());
      this.#converted = version;
      this.forget();
    } catch (error) {
      this.quietly("rollback");
      throw error;
    }
    this.#start(begin);
  }

  /** Runs one statement of our own that begins or keeps work. */
  step(text: string): void {
    this.#statement(text).get();
  }

  /** Whether a commit checks nothing, and keeps all or nothing. Call it in a transaction. */
  hasPlainCommit(): boolean {
    const attached = "select count(*) from pragma_database_list where name not in ('main', 'temp')";
    this.#hasAttached ??= this.#value(attached) !== 0;
    return !this.#hasAttached && !this.#currentSchema().defersChecks();
  }

  /** `alone` says that no transaction is open. */
  execute(asked: Asked, alone: boolean): unknown {
    const { kind } = asked.text;
    if (alone) this.#settled = undefined;
    else if (kind === "write") return this.#write(asked);
    if (kind === "read") return this.#read(asked, alone);
    return this.#executeWhole(asked, alone);
  }

  /** Runs what needs a transaction or a savepoint of its own. */
  #executeWhole(asked: Asked, alone: boolean): unknown {
    const { kind, native } = asked.text;
    if (kind === "other") {
      // It may not be allowed in a transaction, so an empty one sees to the times.
      if (alone) this.#atomically("begin", "commit", "rollback", () => {});
      return this.#change(asked);
    }
    const work = kind === "script" ? () => this.#script(native) : () => this.#write(asked);
    if (alone) return this.#atomically("begin immediate", "commit", "rollback", work);
    const release = "release typelang_script";
    const undo = `rollback to typelang_script; ${release}`;
    return this.#atomically("savepoint typelang_script", release, undo, work);
  }

  /** Puts back the pragmas, and drops the temporary tables, that a transaction has left. */
  discard(): void {
    if (this.driver === undefined) return;
    const text =
      "select type, name from temp.sqlite_schema where type <> 'index' and name not glob 'sqlite_*'";
    const drops = rowsOf<{ type: string; name: string }>(this.driver, text)
      .map(({ type, name }) => `drop ${type} if exists temp.${quote(name)}`);
    const pragmas = SESSION_PRAGMAS.map((name) => `pragma ${name} = ${name === "foreign_keys"}`);
    this.quietly([...pragmas, ...drops, `${GUARDED} = -1`].join("; "));
    this.forget();
  }

  /** Runs a statement about a savepoint. */
  command(text: string): void {
    this.open().exec(text);
    if (text.includes("rollback")) this.#noticeRollback();
  }

  /** For a rollback, which fails if an error has already made SQLite roll back. */
  quietly(script: string): void {
    try {
      if (this.driver !== undefined) this.command(script);
    } catch (error) {
      if (!/no transaction is active|no such savepoint/.test(`${error}`)) return this.close();
      this.forget();
    }
  }

  #read(asked: Asked, alone: boolean): unknown {
    const known = (asked.statement.raw ? this.#rawPlans : this.#plans).get(asked.statement.text);
    if (known?.fragile === false) return read(known, asked);
    if (known !== undefined && alone && this.driver!.setAuthorizer !== undefined) {
      try {
        const answer = read(known, asked);
        if (this.#isSchemaUnchanged()) return answer;
      } catch {
        // The plan may be the cause. If it is not, the error comes again.
      }
    }
    return this.#readAfresh(asked, alone);
  }

  /** SQLite compiles a statement again when it meets a new schema, so only then is that looked up. */
  #isSchemaUnchanged(): boolean {
    if (this.#compiler.hasRun && this.#value(VERSION) !== this.#schema?.version) return false;
    this.#compiler.hasRun = false;
    return true;
  }

  #readAfresh(asked: Asked, alone: boolean): unknown {
    const work = () => read(this.#plan(asked, this.#currentSchema()), asked);
    // In one transaction, the rows are sure to be those of the schema that was looked at.
    return alone ? this.#atomically("begin", "commit", "rollback", work) : work();
  }

  /** It runs under the write lock, so the schema cannot change meanwhile. */
  #write(asked: Asked): unknown {
    const driver = this.open();
    const schema = this.#currentSchema();
    if (this.#guarded !== schema && this.#value(GUARDED) !== schema.version) {
      raiseGuards(driver, schema);
    }
    this.#guarded = schema;
    return this.#run(this.#plan(asked, schema), asked);
  }

  #change(asked: Asked): unknown {
    const { statement, text } = asked;
    const schema = this.#currentSchema();
    this.#settled = this.#hasAttached = undefined;
    if (text.reshapes) dropGuards(this.open());
    const made = plan(this.open(), schema, text, statement.raw);
    if (text.reshapes) this.forget();
    return this.#run(made, asked);
  }

  #run(plan: Plan, { statement, text, wanted }: Asked): unknown {
    const values = plan.bind(statement.values);
    const toRow = wanted === "run" ? undefined : plan.reader();
    if (toRow === undefined && text.kind === "write" && !text.returning) {
      plan.prepared.get(...values);
      return { changes: this.#value(CHANGES) ?? 1 };
    }
    // It has succeeded only after its last row.
    const rows = plan.prepared.all(...values) as Row[];
    if (toRow === undefined) return { changes: text.kind === "write" ? rows.length : 0 };
    return wanted === "rows" ? rows.map(toRow) : rows.length === 0 ? undefined : toRow(rows[0]);
  }

  #script(script: string): unknown {
    let changes = 0;
    for (const tokens of statementsOf(script, "sqlite")) {
      const statement = { text: script.slice(tokens[0].start, tokens.at(-1)!.end), values: [] };
      const text = readText(statement.text, "sqlite");
      changes +=
        (this.execute({ statement, text, wanted: "run" }, false) as { changes: number }).changes;
    }
    return { changes };
  }

  #atomically(begin: string, commit: string, undo: string, work: () => unknown): unknown {
    this.#start(begin);
    try {
      const result = work();
      this.step(commit);
      return result;
    } catch (error) {
      this.quietly(undo);
      throw error;
    }
  }

  /** A version of the schema that was rolled back may come again, for another schema. */
  #noticeRollback(): void {
    const version = this.#value(VERSION) as number;
    this.#guarded = this.#settled = undefined;
    if (version !== this.#schema?.version) this.forget();
  }

  #plan({ statement: { text: source, raw }, text }: Asked, schema: Schema): Plan {
    const cache = raw ? this.#rawPlans : this.#plans;
    return cache.get(source) ?? keep(cache, source, plan(this.open(), schema, text, raw));
  }

  #currentSchema(): Schema {
    return this.#settled ??= this.#lookAtSchema();
  }

  #lookAtSchema(): Schema {
    const version = this.#value(VERSION) as number;
    if (this.#schema?.version === version) return this.#schema;
    this.forget();
    // The driver reads a changed schema only when a statement runs into it.
    this.open().exec("select 1 from main.sqlite_schema limit 1");
    return this.#schema = new Schema(this.open(), version, (this.writer ?? this).#hasOneForm);
  }

  #statement(text: string): Prepared {
    const known = this.#prepared.get(text);
    if (known !== undefined) return known;
    const prepared = this.open().prepare(text);
    prepared.setReturnArrays?.(true);
    return keep(this.#prepared, text, prepared);
  }

  #value(text: string): unknown {
    const row = this.#statement(text).get() as Row | undefined;
    return Array.isArray(row) ? row[0] : row && Object.values(row)[0];
  }
}

/** The driver holds it for good, so it must not hold the `File`, which could then never be freed. */
function noting(compiler: { hasRun: boolean }): () => number {
  return () => {
    compiler.hasRun = true;
    return 0;
  };
}

function read(plan: Plan, asked: Asked): unknown {
  try {
    return answer(plan, asked);
  } catch (error) {
    if ((error as { code?: string }).code !== "ERR_OUT_OF_RANGE") throw error;
    plan.prepared.setReadBigInts(true);
    return answer(plan, asked);
  }
}

function answer({ prepared, reader, bind }: Plan, { statement, wanted }: Asked): unknown {
  const values = bind(statement.values);
  if (wanted === "rows") return (prepared.all(...values) as Row[]).map(reader());
  if (wanted === "run") {
    prepared.all(...values);
    return { changes: 0 };
  }
  const toRow = reader();
  const found = prepared.get(...values);
  return found === undefined ? undefined : toRow(found as Row);
}
