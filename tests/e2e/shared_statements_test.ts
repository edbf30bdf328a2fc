/** Callers that share a statement end as they would alone, whatever happens to the others. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { Async, Exception, gen, par, pipe, type Program } from "@typelang/core";
import { job, Jobs, workflow, Workflows } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { control } from "../../runtime/kernel.ts";
import { PostgresServer } from "../support/postgres.ts";

/** Cuts the connection as the answer to the next insert of jobs arrives. */
function loseNextInsert(): void {
  const { prototype } = pg.Client;
  const { query } = prototype;
  prototype.query = function (this: pg.Client, config: { text?: string }, ...rest: unknown[]) {
    if (config.text?.startsWith("insert into pgboss")) {
      prototype.query = query;
      const { stream } = this.connection;
      stream.removeAllListeners("data").on("data", (bytes) => {
        // The last message is ReadyForQuery, which follows the commit.
        if (bytes.at(-6) === "Z".charCodeAt(0)) stream.destroy();
      });
    }
    return Reflect.apply(query, this, [config, ...rest]);
  } as never;
}

const note = job("shared-note", { input: Schema.String }, () => {});
const flow = workflow(
  "shared-flow",
  { input: Schema.String },
  (text, run) => run.step("a", () => text),
);

Deno.test("callers that share a statement on PostgreSQL end as they would alone", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const boss = new PgBoss({ connectionString: server.url, supervise: false, schedule: false });
  held.adopt(await boss.on("error", () => {}).start(), () => boss.stop());
  await using app = createApp({
    routes: [],
    jobs: [note, flow],
    handlers: [Sql.postgres(pool, { onOutage() {} }), Jobs.pgBoss(boss)],
    onDefect() {},
  });
  const run = app.run as <A>(program: Program<A, unknown>) => Promise<A>;
  const jobs = () => run(Jobs.list({ name: note.name }));
  const runs = () => run(Workflows.list({ name: flow.name }));
  /** Each caller's value or error, and whether its run has learned that something may stand. */
  const outcome = (program: Program<string, unknown>) =>
    run(gen(function* () {
      const [value] = yield* par.all([pipe(program, Exception.catchAll((error) => error))]);
      return { value, stands: yield* control(({ unit }) => unit.mayStand) };
    }) as Program<{ value: unknown; stands: boolean }, unknown>);
  await run(note.enqueue("first"));
  await run(flow.start("first"));

  await t.step(
    "enqueues and starts share statements, and a refusal is only its caller's",
    async () => {
      const texts = Array.from({ length: 40 }, (_, n) => `${n % 9} '"\\\0\ud800`);
      const round = async (label: string, texts: string[], together: boolean) => {
        const programs = texts.flatMap((text, n) => [
          note.enqueue(text, { delayMs: 600_000 * (1 + n % 2) }),
          flow.start(text, { key: n % 3 === 0 ? `${label} ${text}` : undefined }),
        ]);
        const outcomes = [];
        if (together) outcomes.push(...await Promise.all(programs.map(outcome)));
        else for (const program of programs) outcomes.push(await outcome(program));
        const [stored, ids] = [await jobs(), outcomes.map(({ value }) => value)];
        const summaries = outcomes.map(async ({ value, stands }, at) => {
          if (typeof value !== "string") return [Object(value).tag, stands];
          const job = stored.find(({ id }) => id === value);
          const result = job === undefined
            ? await run(flow.state(value, { waitMs: 30_000 }))
            : [job.input, job.state, job.key, Math.round((job.since - Date.now()) / 600_000)];
          return [result, stands, at - ids.indexOf(value)];
        });
        const all = await Promise.all(summaries);
        for (const { id } of stored) await run(Jobs.cancel({ name: note.name, id }));
        return [all, stored.filter(({ input }) => input !== "first").length];
      };
      deepEqual(await round("together", texts, true), await round("alone", texts, false));
      await pool.query(`alter table pgboss.job_common add check (data::text not like '%poison%');
      alter table typelang_runs_v1 add check (input not like '%poison%')`);
      const poisoned = ["a", "poison", "b", "c"];
      const together = await round("poisoned together", poisoned, true);
      deepEqual(together, await round("poisoned alone", poisoned, false));
      equal(JSON.stringify(together).match(/ConstraintViolation/g)?.length, 2);

      // Rows that one transaction has written have the same xmin.
      await Promise.all(texts.map((text) => run(note.enqueue(text))));
      const { rows } = await pool.query(
        "select distinct xmin::text from pgboss.job_common where name = $1",
        [note.name],
      );
      ok(rows.length < texts.length / 2);
    },
  );

  await t.step("a lost answer is each caller's, and nothing is sent twice", async () => {
    for (const texts of [["lost alone"], ["lost 1", "lost 2", "lost 3"]]) {
      loseNextInsert();
      const outcomes = await Promise.all(texts.map((text) => outcome(note.enqueue(text))));
      deepEqual(
        outcomes.map(({ value, stands }) => [Object(value).tag, Object(value).uncertain, stands]),
        texts.map(() => ["SqlUnavailable", true, true]),
      );
      const stored = (await jobs()).map(({ input }) => input as string);
      deepEqual(stored.filter((text) => texts.includes(text)).sort(), texts);
    }
  });

  await t.step("a caller that gives up has stored nothing, and the others go on", async () => {
    const left = par.race([
      note.enqueue("left"),
      gen(function* () {
        yield* Async.now();
      }),
    ]);
    const timed = (n: number) => pipe(note.enqueue(`timed ${n}`), Async.timeout(n));
    const [, ...outcomes] = await Promise.all([
      run(left),
      ...[0, 1, 2, 3, 30_000].map(timed).map(outcome),
    ]);
    const stored = (await jobs()).filter(({ input }) => /^(?:left|timed)/.test(input as string));
    const ids = outcomes.map(({ value }) => value).filter((value) => typeof value === "string");
    deepEqual(stored.map(({ id }) => id).sort(), ids.sort());
    equal(typeof outcomes.at(-1)!.value, "string");
  });

  await t.step(
    "a start that waits for its twin's transaction does not hold up the others",
    async () => {
      let twin!: Promise<string>;
      const id = await run(Sql.transaction(function* () {
        const id = yield* flow.start("held", { key: "held" });
        yield* Async.await(() => {
          twin = run(flow.start("held", { key: "held" }));
          return Promise.all(["free 1", "free 2"].map((text) => run(flow.start(text))));
        });
        return id;
      }));
      equal(await twin, id);
      const inputs = (await runs()).map(({ input }) => input as string);
      deepEqual(inputs.filter((text) => /^(?:held|free)/.test(text)).sort(), [
        "free 1",
        "free 2",
        "held",
      ]);
    },
  );
});
