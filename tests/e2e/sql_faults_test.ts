/** PostgreSQL when callers leave, the network breaks and the server restarts. */
import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, Exception, gen, par, pipe, uninterruptible } from "@typelang/core";
import { timeout } from "@typelang/core/middleware";
import { createApp, json, middleware, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import pg from "pg";
import { toHandler, toRecipe } from "../../runtime/kernel/handler.ts";
import { afterCommit } from "../../runtime/kernel.ts";
import { faithful, rig as recording } from "../tools/replay/rig.ts";
import { add, all, gate, ignored, quiet, runner, saved, times } from "../storage/sql/rig.ts";
import { PostgresServer } from "../support/postgres.ts";
import { Relay } from "../support/relay.ts";
import { eventually, listen } from "../support/wire.ts";

const has = (chunk: Uint8Array, words: string) => new TextDecoder().decode(chunk).includes(words);
const isCancel = (chunk: Uint8Array) => chunk.length === 16 && chunk[4] === 4 && chunk[7] === 46;
const clockWith = (sleep: (ms: unknown) => unknown) =>
  toHandler({
    capability: "Async",
    operations: { ...toRecipe(Async.live()).operations as object, sleep },
  });
const forEver = Sql.run(sql`select pg_sleep(600)`);
const backend = gen(function* () {
  return (yield* Sql.first(sql`select pg_backend_pid() as pid`))!.pid;
});

Deno.test("faults of PostgreSQL", async (t) => {
  await using server = await PostgresServer.start();
  const watcher = new pg.Pool({ connectionString: server.url, max: 2 });
  const direct = runner(Sql.postgres(watcher, { waitMs: 60_000 }));
  const sleeping = async () =>
    (await direct(Sql.rows(sql`select 1 from pg_stat_activity where wait_event = 'PgSleep'`)))
      .length;

  /** One connection, through a relay. Every step must leave none lent and no transaction open. */
  async function rig(options: Parameters<typeof Sql.postgres>[1] = {}, own: pg.PoolConfig = {}) {
    await direct(Sql.run(sql`drop table if exists t; create table t (n integer primary key)`));
    const relay = await Relay.to(server.port);
    const address = { host: "127.0.0.1", port: relay.port, user: "postgres" };
    const pool = new pg.Pool({ ...address, max: 1, ...own });
    const database = Sql.postgres(pool, { ...quiet, waitMs: 60_000, ...options });
    const dispose = async () => {
      await eventually(async () =>
        pool.idleCount === pool.totalCount &&
        !await direct(Sql.first(sql`select 1 from pg_stat_activity where state like 'idle in%'`))
      );
      await pool.end();
      relay[Symbol.dispose]();
    };
    /** Keeps the next chunk that `which` picks from the server until `open` is called. */
    const hold = (which: (chunk: Uint8Array) => boolean) => {
      const [reached, opened] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      relay.judge = (chunk) => {
        if (!which(chunk)) return "pass";
        relay.judge = () => "pass";
        reached.resolve();
        return { hold: opened.promise };
      };
      return { reached: reached.promise, open: opened.resolve };
    };
    return { relay, pool, database, hold, run: runner(database), [Symbol.asyncDispose]: dispose };
  }

  const stopsOnServer = async (own: pg.PoolConfig) => {
    await using it = await rig({}, own);
    for (const program of [all(forEver), Sql.transaction(all(add(1), forEver))]) {
      const leave = new AbortController();
      const running = it.run(program, leave.signal);
      await eventually(sleeping);
      leave.abort(new Error("left"));
      await rejects(running, /left/);
      equal(await sleeping(), 0);
    }
    deepEqual(await it.run(saved), []);
  };
  await t.step(
    "a cancelled statement is stopped, though the pool is full",
    () => stopsOnServer({}),
  );

  await t.step("and so it is over TLS", async () => {
    const make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes " +
      "-subj /CN=localhost -addext subjectAltName=DNS:localhost " +
      "-addext basicConstraints=CA:FALSE -keyout server.key -out server.crt";
    await direct(Sql.run(sql.unsafe(`copy (select 1 where false) to program '${make}'`)));
    await direct(Sql.run(sql`alter system set ssl = on`));
    await direct(Sql.run(sql`select pg_reload_conf()`));
    await eventually(async () => (await direct(Sql.first(sql`show ssl`)))!.ssl === "on");
    await stopsOnServer({ ssl: { rejectUnauthorized: false } });
  });

  await t.step("a transaction goes on after a statement that timed out", async () => {
    await using it = await rig();
    const slow = Sql.run(sql`insert into t select 2 from pg_sleep(600)`);
    await it.run(Sql.transaction(all(add(1), ignored(pipe(slow, Async.timeout(20))), add(3))));
    deepEqual(await it.run(saved), [1, 3]);
  });

  await t.step("a statement over statementMs is stopped, but not in a migration", async () => {
    await using it = await rig({ statementMs: 300 });
    await rejects(it.run(forEver), { message: /took over 300 ms/, uncertain: false });
    equal(await sleeping(), 0);
    await it.run(Sql.migrate([{ name: "slow", up: sql`select pg_sleep(0.5)` }]));
  });

  await t.step("a cancel request that is late reaches no later statement", async () => {
    await using it = await rig();
    const blocked = Sql.run(sql`select pg_advisory_xact_lock(1)`);
    const hurried = ignored(pipe(blocked, Async.timeout(20)));
    const later = Sql.run(sql`insert into t select count(*) from t, pg_sleep(0.1)`);
    const brief = all(Sql.run(sql`select pg_sleep(0.1)`), later);
    for (const program of [all(hurried, brief), Sql.transaction(all(hurried, brief))]) {
      const [before, blocker, cancel] = [await it.run(backend), gate(), it.hold(isCancel)];
      const blocking = direct(Sql.transaction(all(blocked, blocker.wait)));
      await blocker.reached;
      const running = it.run(program);
      await cancel.reached;
      blocker.open();
      await blocking;
      await direct(Async.sleep(50));
      cancel.open();
      await running;
      ok(await it.run(backend) !== before);
    }
    deepEqual(await it.run(saved), [0, 1]);
  });

  await t.step("a rollback does not wait for a cancel request that is unanswered", async () => {
    const blocked = Sql.run(sql`select pg_advisory_xact_lock(1)`);
    for (const work of [blocked, Sql.transaction(blocked)]) {
      await using it = await rig();
      const [blocker, cancel, leave] = [gate(), it.hold(isCancel), new AbortController()];
      const blocking = direct(Sql.transaction(all(blocked, blocker.wait)));
      await blocker.reached;
      const running = rejects(it.run(Sql.transaction(all(add(1), work)), leave.signal), /left/);
      await eventually(() => direct(Sql.first(sql`select 1 from pg_locks where not granted`)));
      leave.abort(new Error("left"));
      await cancel.reached;
      blocker.open();
      let ended = false;
      running.then(() => ended = true);
      await eventually(() => ended).finally(cancel.open);
      await blocking;
      await direct(add(1));
    }
  });

  await t.step(
    "leaving while it connects or begins saves nothing, and frees the client",
    async () => {
      for (const words of ["user\0", "begin", "savepoint", "insert", "release"]) {
        await using it = await rig();
        const [held, leave] = [it.hold((chunk) => has(chunk, words)), new AbortController()];
        const running = rejects(
          it.run(
            Sql.transaction(all(Sql.transaction(add(1)), Sql.transaction(add(2)))),
            leave.signal,
          ),
          /left/,
        );
        await held.reached;
        leave.abort(new Error("left"));
        await direct(Async.sleep(30));
        held.open();
        await running;
        deepEqual(await it.run(saved), []);
      }
    },
  );

  await t.step("leaving during the commit lets it finish, with what waits for it", async () => {
    await using it = await rig();
    const [held, leave] = [it.hold((chunk) => has(chunk, "commit")), new AbortController()];
    const running = it.run(Sql.transaction(all(add(1), afterCommit(add(2)))), leave.signal);
    await held.reached;
    leave.abort(new Error("left"));
    await direct(Async.sleep(30));
    held.open();
    await rejects(running, /left/);
    deepEqual(await it.run(saved), [1, 2]);
  });

  await t.step("a commit whose answer is lost is uncertain, and is not repeated", async () => {
    await using it = await rig();
    let runs = 0;
    const pay = Sql.transaction(() => add(++runs), { retries: 3 });
    const app = createApp({
      routes: [route("POST /", function* () {
        return json(yield* pay);
      })],
      handlers: [it.database],
    });
    it.relay.judge = (chunk) => has(chunk, "commit") ? "pass, then cut" : "pass";
    const response = await app.fetch(new Request("http://localhost/", { method: "POST" }));
    deepEqual([response.status, response.headers.get("retry-after")], [503, null]);
    match(await response.text(), /may have been carried out/);
    it.relay.judge = (chunk) => has(chunk, "insert") ? "pass, then cut" : "pass";
    await rejects(it.run(pay), { tag: "SqlUnavailable", uncertain: false });
    await rejects(it.run(add(7)), { tag: "SqlUnavailable", uncertain: true });
    await eventually(async () => (await direct(saved)).length === 2);
    deepEqual([runs, await it.run(saved)], [2, [1, 7]]);
  });

  await t.step("an outage while a caught violation is undone is an outage", async () => {
    for (const again of [add(1), Sql.transaction(add(1))]) {
      await using it = await rig();
      it.relay.judge = (chunk) => has(chunk, "rollback to") ? "pass, then cut" : "pass";
      const checkout = Sql.transaction(all(add(1), ignored(again), add(2)));
      await rejects(it.run(checkout), { tag: "SqlUnavailable", uncertain: false });
      deepEqual(await it.run(saved), []);
    }
  });

  await t.step(
    "work in a transaction that timed out is undone, whichever message was slow",
    async () => {
      for (const work of [add(2), Sql.transaction(add(2))]) {
        for (let slow = 1, reached = true; reached; slow++) {
          await using it = await rig();
          let [seen, timing] = [0, false];
          const held = it.hold(() => timing && ++seen === slow);
          const alarm = Async.await(() => held.reached.then(() => (setTimeout(held.open), "late")));
          const kept = await it.run(Sql.transaction(function* () {
            yield* add(1);
            timing = true;
            const won = yield* par.race([alarm, work]);
            timing = false;
            return won !== "late";
          }));
          reached = seen >= slow;
          deepEqual([kept, await it.run(saved)], reached ? [false, [1]] : [true, [1, 2]]);
        }
      }
    },
  );

  await t.step(
    "a timeout during a commit yields its result, so a retry doubles nothing",
    async () => {
      await using it = await rig();
      const held = it.hold((chunk) => has(chunk, "commit"));
      const clock = clockWith(() =>
        Async.await(() => held.reached.then(() => void setTimeout(held.open)))
      );
      let runs = 0;
      const pay = pipe(
        Sql.transaction(() => add(++runs)),
        Async.timeout(1),
        Async.retry({ times: 1 }),
        Async.timeout(2),
      );
      const { recorder, record } = recording();
      const app = createApp({
        routes: [route("GET /", function* () {
          yield* pay;
          return text("Paid");
        })],
        middleware: [recorder],
        handlers: [it.database, clock],
      });
      const { body, file } = await record(app);
      deepEqual([body, runs, await it.run(saved)], ["Paid", 1, [1]]);
      runs = 0;
      deepEqual(await faithful(app, file), [200, "Paid"]);
    },
  );

  await t.step("a timeout does not wait for the commit of another branch", async () => {
    await using it = await rig();
    const held = it.hold((chunk) => has(chunk, "commit"));
    const hurried = gen(function* () {
      yield* Async.await(() => held.reached);
      const outcome = yield* ignored(pipe(Async.sleep(Infinity), Async.timeout(1)));
      return held.open(), outcome;
    });
    equal((await it.run(par.all([Sql.transaction(add(1)), hurried])))[1], "caught");
  });

  await t.step("a write that may stand is never answered with Retry-After", async () => {
    await direct(Sql.run(sql`create function place(n integer) returns integer language plpgsql
      as 'begin insert into t values (n); return n; end'`));
    const conflict = Exception.fail({ tag: "TransactionConflict", message: "" });
    type Rig = Awaited<ReturnType<typeof rig>>;
    const lost = (word: string, write: Parameters<typeof ignored>[0]) => (it: Rig) => {
      it.relay.judge = (chunk) => has(chunk, word) ? "pass, then cut" : "pass";
      return ignored(write);
    };
    const writes = [
      () => Sql.first(sql`select place(${1})`),
      () => Sql.rows(sql`select * from public.place(${1})`),
      () => Sql.run(sql`select place(n) from generate_series(1, 1) as n`),
      lost("insert", add(1)),
      lost("commit", Sql.transaction(add(1))),
      (it: Rig) => {
        const held = it.hold((chunk) => has(chunk, "insert"));
        return par.race([
          add(1),
          Async.await(() => held.reached.then(() => void setTimeout(held.open))),
        ]);
      },
    ];
    for (const write of writes) {
      await using it = await rig();
      const app = createApp({
        routes: [route("POST /", function* () {
          yield* write(it);
          return yield* conflict;
        })],
        handlers: [it.database],
      });
      const response = await app.fetch(new Request("http://localhost/", { method: "POST" }));
      deepEqual([response.status, response.headers.get("retry-after")], [503, null]);
    }
  });

  await t.step("a connection that dies between statements never ends in a commit", async () => {
    await using it = await rig();
    const kill = gen(function* () {
      const pid = Number(yield* backend);
      yield* Async.await(() => direct(Sql.run(sql`select pg_terminate_backend(${pid}, 60000)`)));
    });
    await rejects(it.run(Sql.transaction(all(add(1), kill, ignored(add(2))))), {
      tag: "SqlUnavailable",
      uncertain: false,
    });
    await it.run(kill);
    await eventually(() => it.pool.totalCount === 0);
    deepEqual(await it.run(saved), []);
  });

  await t.step("a transaction that the server aborted is not reported as committed", async () => {
    await using it = await rig();
    let client: pg.PoolClient;
    it.pool.on("acquire", (lent) => client = lent);
    const behindItsBack = Async.await(() => client.query("select 1 / 0").catch(() => {}));
    await rejects(it.run(Sql.transaction(all(add(1), behindItsBack))), /had aborted/);
  });

  await t.step("a deadlock is a conflict, which is retried only when asked", async () => {
    await using it = await rig({}, { max: 2, options: "-c deadlock_timeout=20" });
    const crossed = (first: number, retries: number) => {
      const gates = [gate(), gate()];
      Promise.all(gates.map(({ reached }) => reached)).then(() => gates.map(({ open }) => open()));
      const put = (n: number) => Sql.run(sql`insert into t values (${n}) on conflict do nothing`);
      return par.map(
        [0, 1],
        (side: number) =>
          Sql.transaction(
            all(put(first + side), gates[side].wait, ignored(put(first + 1 - side))),
            {
              retries,
            },
          ),
      );
    };
    await rejects(it.run(crossed(0, 0)), { tag: "TransactionConflict" });
    await it.run(crossed(10, 3));
    deepEqual((await it.run(saved)).slice(-2), [10, 11]);
  });

  await t.step("a full pool and a silent network are outages that pass", async () => {
    const outages: string[] = [];
    const onOutage = ({ message }: { message: string }) => outages.push(message);
    await using it = await rig({ waitMs: 500, statementMs: 500, onOutage });
    const recovered = () => eventually(() => it.run(saved).catch(() => false));
    await recovered();
    outages.length = 0;
    const held = gate();
    const holder = it.run(Sql.transaction(held.wait));
    await held.reached;
    await Promise.all(times(3).map(() => rejects(it.run(add(1)), { uncertain: false })));
    // However many have given up, the pool's queue has no more places than it has clients.
    deepEqual([outages.length, it.pool.waitingCount], [1, 1]);
    held.open();
    await holder;
    it.relay.judge = () => "drop";
    await rejects(it.run(add(1)), { message: /does not answer/, uncertain: true });
    await rejects(it.run(add(1)), { message: /timeout/, uncertain: false });
    it.relay.judge = () => "pass";
    await recovered();
    deepEqual(await it.run(saved), []);
  });

  await t.step(
    "a busy pool serves in order, passes over who has left, and starves nobody",
    async () => {
      await using it = await rig();
      const [held, leave, served] = [gate(), new AbortController(), [] as unknown[]];
      const holder = it.run(Sql.transaction(held.wait));
      await held.reached;
      const waiting = times(6).map((_, n) =>
        it.run(add(n), n === 2 ? leave.signal : undefined).then(() => served.push(n), () => {})
      );
      const outsider = it.pool.query("select 1").then(() => served.push("outsider"));
      leave.abort();
      await waiting[2];
      held.open();
      await Promise.all([holder, outsider, ...waiting]);
      deepEqual(served, [0, "outsider", 1, 3, 4, 5]);
      deepEqual(await it.run(saved), [0, 1, 3, 4, 5]);
    },
  );

  await t.step(
    "a busy pool keeps to its maxUses, and tells its listeners of every loan",
    async () => {
      await using limited = await rig({}, { maxUses: 2 });
      equal(new Set(await limited.run(par.all(times(6).map(() => backend)))).size, 3);
      await using heard = await rig();
      let loans = 0;
      heard.pool.on("release", () => loans++);
      await heard.run(par.all(times(6).map(() => backend)));
      equal(loans, 6);
    },
  );

  await t.step(
    "a client that is kept for the next statement ends as one from the pool",
    async () => {
      const story = async (isKept: boolean) => {
        await using it = await rig({}, { max: 2 });
        if (!isKept) it.pool.on("release", () => {});
        const die = Sql.run(sql`select pg_terminate_backend(pg_backend_pid())`);
        const steps = [
          add(1),
          add(1),
          Sql.transaction(add(2)),
          die,
          add(3),
          Sql.transaction(die),
          saved,
        ];
        const outcomes = await it.run(gen(function* () {
          const outcomes = [];
          for (const step of steps) outcomes.push(yield* ignored(step));
          return outcomes;
        }));
        return [outcomes, it.pool.idleCount];
      };
      const [plain, kept] = [await story(false), await story(true)];
      deepEqual(kept, plain);
      equal(kept[1], 1);
    },
  );

  await t.step("a connection that broke is not passed on to those who wait", async () => {
    await using it = await rig();
    const broken = it.run(Sql.run(sql`select pg_terminate_backend(pg_backend_pid())`));
    const behind = it.run(par.all([add(1), add(2)]));
    await rejects(broken, { tag: "SqlUnavailable" });
    await behind;
    deepEqual(await it.run(saved), [1, 2]);
  });

  await t.step(
    "those who wait when the pool ends are refused, and none is left waiting",
    async () => {
      const pool = new pg.Pool({ connectionString: server.url, max: 1 });
      const [run, held] = [runner(Sql.postgres(pool, { ...quiet, waitMs: 600_000 })), gate()];
      const holder = run(Sql.transaction(held.wait));
      await held.reached;
      const refused = times(5_000).map(() => rejects(run(backend), { tag: "SqlUnavailable" }));
      const ended = pool.end();
      held.open();
      await Promise.all([holder, ended, ...refused]);
    },
  );

  await t.step("a timeout's reply does not wait for a server that has gone silent", async () => {
    for (const [last, word] of [[add(2), "insert"], [Async.sleep(Infinity), "rollback"]] as const) {
      await using it = await rig();
      const alarm = gate();
      const silence = Promise.withResolvers<void>();
      const cut = gen(function* () {
        it.relay.judge = (chunk) => has(chunk, word) ? { hold: silence.promise } : "pass";
        setTimeout(alarm.open);
        yield* last;
      });
      const clock = clockWith((ms) => ms === Infinity ? gate().wait : alarm.wait);
      const app = createApp({
        routes: [route("POST /", function* () {
          yield* Sql.transaction(all(add(1), cut));
          return text("ok");
        })],
        middleware: [timeout(1)],
        handlers: [it.database, clock],
      });
      const { status } = await app.fetch(new Request("http://localhost/", { method: "POST" }));
      deepEqual([status, it.pool.idleCount, it.pool.totalCount], [504, 0, 1]);
      it.relay.judge = () => "pass";
      silence.resolve();
      await app.close({ graceMs: 60_000 });
      deepEqual(await it.run(saved), []);
    }
  });

  await t.step("nor for a savepoint that gets no answer", async () => {
    const nested = Sql.transaction(all(add(1), Sql.transaction(add(2)), ignored(add(1))));
    for (const [word, nth] of [["savepoint", 1], ["savepoint", 2], ["rollback to", 1]] as const) {
      await using it = await rig({ statementMs: Infinity });
      let seen = 0;
      const held = it.hold((chunk) => has(chunk, word) && ++seen === nth);
      const clock = clockWith(() => Async.await(() => held.reached));
      const app = createApp({
        routes: [route("POST /", function* () {
          yield* nested;
          return text("ok");
        })],
        middleware: [timeout(1)],
        handlers: [it.database, clock],
      });
      let status: number | undefined;
      const request = new Request("http://localhost/", { method: "POST" });
      Promise.resolve(app.fetch(request)).then((response) => status = response.status);
      await eventually(() => status !== undefined).finally(held.open);
      equal(status, 504);
      await app.close({ graceMs: 60_000 });
      deepEqual(await it.run(saved), []);
    }
  });

  await t.step("the store costs a savepoint only where its failure could be caught", async () => {
    await using it = await rig();
    const run = runner(it.database, Store.sql());
    await run(
      all(
        Store.delete("a"),
        Sql.run(sql`alter table typelang_store_v1 add check (key not like '%!')`),
      ),
    );
    let savepoints = 0;
    it.relay.judge = (chunk) => {
      if (has(chunk, "savepoint")) savepoints++;
      return "pass";
    };
    const refused = Store.set("b!", 1);
    await run(Sql.transaction(all(Store.set("a", 1), add(1))));
    await rejects(run(Sql.transaction(all(add(2), refused))), { tag: "StoreUnavailable" });
    equal(savepoints, 0);
    await run(Sql.transaction(all(ignored(refused), add(3))));
    deepEqual([savepoints, await run(saved), await run(Store.get("a"))], [1, [1, 3], 1]);
  });

  await t.step("a restart under load gives 503s, loses nothing, and then recovers", async () => {
    await direct(Sql.run(sql`delete from t`));
    const pool = new pg.Pool({ connectionString: server.url, max: 5 });
    const defects: unknown[] = [];
    const both = (n: number) => Sql.transaction(all(add(n), add(-n)));
    const app = createApp({
      routes: [route("POST /:n", function* ({ params }) {
        yield* both(Number(params.n));
        return text("ok");
      })],
      handlers: [Sql.postgres(pool, quiet)],
      onDefect: (error) => void defects.push(error),
    });
    const http = listen(app);
    const replies: { n: number; status: number; certain: boolean }[] = [];
    let [sent, loading] = [0, true];
    const users = times(16).map(async () => {
      while (loading) {
        const n = ++sent;
        const response = await fetch(new URL(`/${n}`, http.url), { method: "POST" });
        await response.text();
        replies.push({ n, status: response.status, certain: response.headers.has("retry-after") });
      }
    });
    const inARow = (status: number) =>
      eventually(
        () => replies.slice(-50).filter((each) => each.status === status).length === 50,
        60_000,
      );
    try {
      await inARow(200);
      await server.stop();
      await inARow(503);
      await server.start();
      await inARow(200);
    } finally {
      loading = false;
      await Promise.all(users);
      await http.shutdown();
      await pool.end();
    }
    const kept = new Set(await direct(saved));
    deepEqual([defects, new Set(replies.map(({ status }) => status))], [[], new Set([200, 503])]);
    deepEqual(
      replies.filter(({ n, status, certain }) =>
        kept.has(n) !== kept.has(-n) || (status === 200 ? !kept.has(n) : certain && kept.has(n))
      ),
      [],
    );
  });

  await watcher.end();
});

Deno.test("uninterruptible work goes on after its 504, and is then rolled back whole", async () => {
  const [held, defects] = [gate(), [] as unknown[]];
  let rowsAtEnd: unknown;
  const app = createApp({
    handlers: [Sql.sqlite(":memory:")],
    middleware: [middleware((_, next) => Sql.transaction(next)), timeout(200)],
    routes: [route("GET /", function* () {
      yield* uninterruptible(function* () {
        yield* all(add(1), held.wait, add(2));
        rowsAtEnd = yield* saved;
      });
      return text("ok");
    })],
    onDefect: (error) => void defects.push(error),
  });
  await app.run(Sql.run(sql`create table t (n integer primary key)`));
  equal((await app.fetch(new Request("http://localhost/"))).status, 504);
  held.open();
  // In memory, a read waits for the open transaction.
  deepEqual(await app.run(saved), []);
  deepEqual([rowsAtEnd, defects], [[1, 2], []]);
  await app.close();
});
