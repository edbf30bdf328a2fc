/**
 * The store as a table in the app's database. It calls the operations of `Sql` by name, so an app
 * with another store loads nothing of `sql/`.
 */
import { chain, control, type Frame, operation } from "../../runtime/kernel.ts";
import { Async, err, fn, gen, type Handler, ok, type Program } from "../../runtime/mod.ts";
import { type Access, storeHandler, type Text } from "./backend.ts";
import { checkKey, decode, MARK, sum } from "./format.ts";

/** Version 1. A value is the text that every store keeps, and `expires` is in ms since 1970. */
const TABLE = "typelang_store_v1";
const CREATE = `
  create table if not exists ${TABLE} (key text primary key, value text not null, expires bigint not null);
  create index if not exists ${TABLE}_expires on ${TABLE} (expires)`;
const NEVER = Number.MAX_SAFE_INTEGER;

const READ = `select value from ${TABLE} where key = $1 and expires > $2`;
const DELETE = `delete from ${TABLE} where key = $1`;
const UPSERT = `insert into ${TABLE} as old values ($1, $2, $3) on conflict (key) do update set`;
const WRITE = `${UPSERT} value = excluded.value, expires = excluded.expires`;
const CREATE_ONE = `${WRITE} where old.expires <= $4`;
const DELETE_IF = `${DELETE} and value = $2 and expires > $3`;
const REPLACE_IF =
  `update ${TABLE} set value = $4, expires = $5 where key = $1 and value = $2 and expires > $3`;

/** The same rule as `sum` in format.ts. PostgreSQL keeps to the order of a `case`, and not of `and`. */
const COUNT = "cast(substr(old.value, 3) as bigint)";
const ADD = `${UPSERT}
    value = case when old.expires <= $4 then excluded.value
      else '${MARK}' || cast(${COUNT} + $5 as text) end,
    expires = case when old.expires <= $4 then excluded.expires else old.expires end
  where case when old.expires <= $4 then true
    when old.value like '${MARK}_%' and length(old.value) <= 19
      and ltrim(substr(old.value, 3), '-0123456789') = ''
    then abs(${COUNT}) <= ${NEVER} and abs(${COUNT} + $5) <= ${NEVER} else false end
  returning value, expires`;

const SWEEP_MS = 60_000;
const SWEEP_ROWS = 1_000;
const SWEEP = `delete from ${TABLE} where expires <= $1
  and key in (select key from ${TABLE} where expires <= $1 limit ${SWEEP_ROWS})`;

const [askFirst, askRun] = ["first", "run"].map((name) => operation("Sql", name, true, "reported"));
const ensure = operation("Sql", "ensure", true, "local");

type Row = { readonly value: string; readonly expires: number } | undefined;

const first = (text: string, ...values: unknown[]): Program<Row> => askFirst({ text, values });
const changed = (text: string, ...values: unknown[]): Program<number> =>
  chain(askRun({ text, values }), ({ changes }: { changes: number }) => changes);

/** The table at one time. Its methods give programs, where other backends give values or promises. */
class Table {
  constructor(
    private readonly prefix: string,
    private readonly now: number,
    private readonly sweep: (now: number) => Program<unknown>,
  ) {}

  read(key: string): Program<Text> {
    return chain(first(READ, this.#at(key), this.now), (row: Row) => row?.value);
  }

  write(key: string, text: Text, ttlMs: number): Program<unknown> {
    const at = this.#at(key);
    return chain(
      this.sweep(this.now),
      () => text === undefined ? changed(DELETE, at) : changed(WRITE, at, text, this.#end(ttlMs)),
    );
  }

  swap(key: string, expected: Text, text: Text, ttlMs: number): Program<Text> {
    if (expected === undefined && text === undefined) return this.read(key);
    return gen(() => this.#swap(key, expected, text, ttlMs));
  }

  add(key: string, by: number, ttlMs: number): Program<{ found: Text; ttlMs: number }> {
    return gen(() => this.#add(key, by, ttlMs));
  }

  /** A write that changed nothing is followed by a read, and repeated if that shows no reason why. */
  *#swap(key: string, expected: Text, text: Text, ttlMs: number) {
    const { now } = this;
    yield* this.sweep(now);
    const write = expected === undefined
      ? changed(CREATE_ONE, this.#at(key), text, this.#end(ttlMs), now)
      : text === undefined
      ? changed(DELETE_IF, this.#at(key), expected, now)
      : changed(REPLACE_IF, this.#at(key), expected, now, text, this.#end(ttlMs));
    while ((yield* write) === 0) {
      const found = yield* this.read(key);
      if (found !== expected) return found;
    }
    return expected;
  }

  *#add(key: string, by: number, ttlMs: number) {
    const { now } = this;
    yield* this.sweep(now);
    while (true) {
      const row = yield* first(ADD, this.#at(key), MARK + by, this.#end(ttlMs), now, by);
      if (row !== undefined) {
        const found = MARK + (Number(row.value.slice(MARK.length)) - by);
        return { found, ttlMs: row.expires === NEVER ? Infinity : row.expires - now };
      }
      const found = yield* this.read(key);
      decode(key, found);
      if (sum(found, by) === undefined) return { found, ttlMs };
    }
  }

  /** SQL text cannot hold a NUL. */
  #at(key: string): string {
    return `${this.prefix}:${key}`.replaceAll("\\", "\\\\").replaceAll("\0", "\\0");
  }

  #end(ttlMs: number): number {
    return Math.min(this.now + ttlMs, NEVER);
  }
}

export function sqlStore(
  { prefix = "typelang" }: { readonly prefix?: string } = {},
): Handler<never, never, never> {
  checkKey(prefix, "prefix", 128);
  let sweptAt = -Infinity;

  /**
   * Writes clear away expired rows, though not in a transaction, which would keep them locked. Nor
   * in a simulation, whose runs may share this handler and must all take the same steps.
   */
  const sweep = (now: number) =>
    control((fiber) => {
      if (fiber.scheduler.simulator !== undefined) return undefined;
      if (fiber.inTransaction || Math.abs(now - sweptAt) < SWEEP_MS) return undefined;
      sweptAt = now;
      return chain(changed(SWEEP, now), (rows: number) => {
        if (rows === SWEEP_ROWS) sweptAt = -Infinity;
      });
    });

  const access = fn(function* (use: Parameters<Access>[0]) {
    yield* ensure(CREATE);
    const table = new Table(prefix, Math.floor(yield* Async.now()), sweep);
    return yield* use(table as never) as Program<never>;
  });
  return storeHandler((use) => chain(access(use), TO_RESULT));
}

/**
 * The caller gets a failure back, so this is no catcher, under which each statement of a transaction
 * would need a savepoint.
 */
const TO_RESULT: Frame = {
  resume: (value) => ok(value),
  unwind(halted, fiber) {
    if (!fiber.catches(halted)) return halted;
    const { error } = halted.a as { error: unknown };
    const { message, uncertain = false } = error as { message: string; uncertain?: boolean };
    return err({ tag: "StoreUnavailable", message, uncertain });
  },
};
