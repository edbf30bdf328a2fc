/**
 * Where runs are kept, in the app's database. Version 1 has a row for each run, and a journal that
 * only grows. Times are in ms since 1970, and values are in the stored form of a job's input.
 */
import { chain, control } from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";
import { op as sql } from "../../sql/operations.ts";
import { transaction } from "../../sql/transaction.ts";
import { queries } from "../queries.ts";
import { repeated, shared } from "../shared.ts";

export const [RUNS, JOURNAL] = ["typelang_runs_v1", "typelang_journal_v1"];

const create = (randomId: string) => `
  create table if not exists ${RUNS} (
    id text primary key default (${randomId}), name text not null, key text, input text not null,
    state text not null, outcome text, started bigint not null, changed bigint not null);
  create unique index if not exists ${RUNS}_key on ${RUNS} (name, key) where key is not null;
  create index if not exists ${RUNS}_state on ${RUNS} (name, state, changed);
  create table if not exists ${JOURNAL} (
    run text not null, position integer not null, at bigint not null, kind text not null,
    step text not null, data text, detail text not null, primary key (run, position))`;

const CREATE: Record<string, string> = {
  sqlite: create("lower(hex(randomblob(16)))"),
  postgres: create("replace(gen_random_uuid()::text, '-', '')"),
};

/** @internal */
export type State = "running" | "done" | "failed" | "cancelled" | "stuck";

export interface RunRow {
  readonly id: string;
  readonly name: string;
  readonly key: string | null;
  readonly input: string;
  readonly state: State;
  /** Its `RunState`, unless it is running. */
  readonly outcome: string | null;
  readonly started: number;
  readonly changed: number;
}

const ensured = chain(sql.dialect(), (dialect: string) => sql.ensure(CREATE[dialect]));

export const { rows, changes } = queries(ensured);

/** Primary keys keep these tables right, so their own transactions need not be serializable. */
export function together<A>(steps: () => Generator<unknown, A, never>): Program<A> {
  return control((fiber) =>
    chain(
      fiber.inTransaction ? undefined : ensured,
      () => transaction(steps, fiber.inTransaction ? {} : { isolation: "read committed" }),
    )
  );
}

const selectRun = shared(
  { writes: false },
  (ids: readonly string[]): Program<(RunRow | undefined)[]> => {
    const text = `select * from ${RUNS} where id in (${repeated(ids.length, 1, ", ", String)})`;
    return chain(
      rows(text, ...ids),
      (found: RunRow[]) => ids.map((id) => found.find((row) => row.id === id)),
    );
  },
);

/** An id may come from a URL, and hold what no database takes. */
export function findRun(id: string): Program<RunRow | undefined> {
  if (!/^[\da-f]{32}$/.test(id)) return control(() => undefined);
  return selectRun(id);
}

const OLD = `select id from ${RUNS}
  where name = $1 and state in ('done', 'failed', 'cancelled') and changed <= $2 order by changed, id limit $3`;

/** Deletes up to `most` runs that had ended by the time `before`, and yields how many. */
export function sweep(name: string, before: number, most: number): Program<number> {
  return together(function* () {
    yield* changes(`delete from ${JOURNAL} where run in (${OLD})`, name, before, most);
    return yield* changes(`delete from ${RUNS} where id in (${OLD})`, name, before, most);
  });
}
