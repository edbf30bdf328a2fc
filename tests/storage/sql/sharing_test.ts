import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Async, gen, Log, par, pipe, type Program } from "@typelang/core";
import { createApp, json, route, websocket } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { File } from "../../../storage/sql/sqlite/file.ts";
import { eventually, listen } from "../../support/wire.ts";
import { faithful, rig } from "../../tools/replay/rig.ts";
import { all, gate, runner, saved, sqliteFile, stop, times } from "./rig.ts";

const add = (n: number) => Sql.run(sql`insert into t (n) values (${n})`);

/** A file with the table `t`, and a second connection that sees what another process would. */
async function shop() {
  const file = sqliteFile();
  const database = file.open();
  const run = runner(database);
  await run(Sql.run(sql`create table t (n integer unique, bytes blob)`));
  const outside = new DatabaseSync(file.path);
  return {
    file,
    database,
    run,
    committed: () => outside.prepare("select n from t order by n").all().map(({ n }) => n),
    [Symbol.dispose]() {
      outside.close();
      file[Symbol.dispose]();
    },
  };
}

/** Has the next transaction check its keys only at the commit, which `ORPHAN` then fails. */
function setTrap(): void {
  const { begin } = File.prototype;
  File.prototype.begin = function () {
    File.prototype.begin = begin;
    this.begin();
    this.command("pragma defer_foreign_keys = on");
  };
}
const ORPHAN = Sql.run(sql`insert into children values (99)`);

const tagOf = (outcome: Promise<unknown>) => outcome.catch((error) => error.tag);

Deno.test("transactions and lone statements that come together take few commits", async () => {
  using it = await shop();
  const logged = () => Deno.statSync(`${it.file.path}-wal`).size / 4096;
  const before = logged();
  await Promise.all(times(100).map((n) => it.run(n % 2 ? add(n) : Sql.transaction(add(n)))));
  deepEqual(it.committed(), times(100));
  // Each commit adds a page of the table and one of its index to the log.
  ok(logged() - before < 50);
});

Deno.test("they do so again after a writer has long been alone", async () => {
  using it = await shop();
  for (const n of times(40)) await it.run(add(n));
  let next = 40;
  const isShared = async () => {
    const writers = times(20).map(() => it.run(add(next++)));
    const waiting = next - it.committed().length;
    await Promise.all(writers);
    return waiting > 1;
  };
  await eventually(isShared);
  deepEqual(it.committed(), times(next));
});

Deno.test("a read outside a transaction does not see a write that waits for its commit", async () => {
  using it = await shop();
  const written = it.run(add(1));
  const read = it.run(saved);
  deepEqual(it.committed(), []);
  deepEqual(await read, []);
  await written;
  deepEqual(await it.run(saved), [1]);
});

Deno.test("a slow transaction does not hold up those before it, and runs once", async () => {
  using it = await shop();
  const held = gate();
  let runs = 0;
  const quick = it.run(add(1));
  const slow = it.run(Sql.transaction(function* () {
    runs++;
    yield* add(2);
    yield* held.wait;
  }));
  await quick;
  deepEqual(it.committed(), [1]);
  held.open();
  await slow;
  deepEqual([it.committed(), runs], [[1, 2], 1]);
});

Deno.test("nor does one that computes without end", async () => {
  using it = await shop();
  let answered = false;
  const quick = it.run(add(1)).then(() => answered = true);
  await it.run(Sql.transaction(function* () {
    yield* add(2);
    while (!answered) yield* Async.now();
  }));
  await quick;
  deepEqual(it.committed(), [1, 2]);
});

Deno.test("a transaction logs only once what it has read is committed", async () => {
  using it = await shop();
  const seen: unknown[] = [];
  const note = () => void seen.push(it.committed());
  const logs = runner(it.database, Log.to(note));
  await Promise.all([it.run(add(1)), logs(Sql.transaction(all(saved, Log.info("Seen"))))]);
  deepEqual(seen, [[1]]);
});

Deno.test("values and rows that the program changes afterwards are saved as they were", async () => {
  using it = await shop();
  let runs = 0;
  await Promise.all([
    it.run(add(1)),
    it.run(Sql.transaction(function* () {
      runs++;
      const bytes = new Uint8Array([7]);
      const row = yield* Sql.first(sql`insert into t values (2, ${bytes}) returning *`);
      bytes.fill(0);
      row!.n = 0;
      yield* Async.sleep(1);
    })),
  ]);
  const row = await it.run(Sql.first(sql`select bytes from t where n = 2`));
  deepEqual([row, runs], [{ bytes: new Uint8Array([7]) }, 1]);
});

Deno.test("a transaction whose statements answer otherwise the second time never acts on the first", async () => {
  using it = await shop();
  const told: unknown[] = [];
  const lucky = Sql.transaction(function* () {
    const row = yield* Sql.first(
      sql`insert into t (n) values (2 + abs(random() % 1e15)) returning n`,
    );
    yield* Async.await(() => Promise.resolve(told.push(row!.n)));
  });
  await Promise.all([it.run(add(1)), it.run(lucky)]);
  deepEqual(it.committed(), [1, ...told]);
});

Deno.test("when a shared commit fails, only its cause does, and nobody keeps what it saw of that", async () => {
  using it = await shop();
  await it.run(Sql.run(sql`create table children (n references t (n))`));
  setTrap();
  const refusesTwo = Sql.transaction(function* () {
    if ((yield* saved).includes(2)) yield* stop;
    return "no two";
  });
  const writers: Program<unknown, unknown>[] = [
    add(1),
    Sql.transaction(all(add(2), ORPHAN)),
    Sql.transaction(saved),
    refusesTwo,
    ORPHAN,
    Sql.transaction(add(3)),
  ];
  const [one, cause, read, refusal, lone, three] = await Promise.all(
    writers.map((writer) => tagOf(it.run(writer))),
  );
  deepEqual([one, three, refusal], [{ changes: 1 }, { changes: 1 }, "no two"]);
  deepEqual([cause, lone], ["ConstraintViolation", "ConstraintViolation"]);
  ok(`${read}`.includes("1") && !`${read}`.includes("2"));
  deepEqual(it.committed(), [1, 3]);
});

Deno.test("a cancelled writer takes no one else's work with it", async () => {
  using it = await shop();
  const leaving = new AbortController();
  const cancelled = Sql.transaction(function* () {
    yield* add(2);
    leaving.abort();
    yield* add(3);
  });
  const [first, second, third] = [
    it.run(add(1)),
    it.run(cancelled, leaving.signal),
    it.run(add(4)),
  ];
  await rejects(second);
  await Promise.all([first, third]);
  deepEqual(it.committed(), [1, 4]);
});

Deno.test("a timeout that is due during the wait for a shared commit gets its result", async () => {
  using it = await shop();
  const timed = [add(1), Sql.transaction(add(2))].map((write) =>
    it.run(pipe(write, Async.timeout(1)))
  );
  // The timers are due before the commit.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  const outcomes = await Promise.all(timed.map(tagOf));
  deepEqual(it.committed(), [1, 2].filter((_, at) => outcomes[at] !== "Timeout"));
  deepEqual(outcomes[0], { changes: 1 });
});

Deno.test("a migration, and closing the file, first commit those who wait", async () => {
  using it = await shop();
  const failing = Sql.migrate([{ name: "fails", up: sql`delete from t; select nothing` }]);
  await Promise.all([it.run(add(1)), rejects(it.run(failing)), it.run(add(2))]);
  const last = times(20).map((n) => it.run(add(n + 3)));
  it.database[Symbol.dispose]();
  await Promise.all(last);
  equal(it.committed().length, 22);
});

Deno.test("writers that never stop sharing still let another connection write", async () => {
  using it = await shop();
  let done = false;
  const busy = gen(function* () {
    while (!done) yield* Sql.run(sql`insert into t (n) values (null)`);
  });
  const crowd = Promise.all(times(8).map(() => it.run(busy)));
  await runner(it.file.open())(add(1)).finally(() => done = true);
  await crowd;
  ok(it.committed().includes(1));
});

Deno.test("the id of the last row is refused outside a transaction, where it could be another's", async () => {
  using it = await shop();
  const last = Sql.first(sql`select last_insert_rowid() as id`);
  await rejects(it.run(last), /last write of its connection.*returning/);
  const inserted = (n: number) =>
    Sql.transaction(function* () {
      yield* add(n);
      return (yield* last)!.id;
    });
  deepEqual(await Promise.all(times(3).map((n) => it.run(inserted(n)))), [1, 2, 3]);
});

Deno.test({
  name: "an attached database can be read while others write",
  // There the driver lets nothing be attached.
  ignore: Deno.version.deno.startsWith("2.5."),
  async fn() {
    using it = await shop();
    await it.run(Sql.run(sql`attach ':memory:' as side`));
    await it.run(Sql.run(sql`create table side.notes (n)`));
    const [, rows] = await Promise.all([
      it.run(add(1)),
      it.run(Sql.rows(sql`select n from notes`)),
    ]);
    deepEqual(rows, []);
  },
});

Deno.test({
  name: "no writer mends the orphan of another, in an attached database or by a pragma",
  ignore: Deno.version.deno.startsWith("2.5."),
  async fn() {
    using it = await shop();
    await rejects(it.run(Sql.run(sql`pragma defer_foreign_keys = on`)), /in Sql.transaction/);
    await it.run(Sql.run(sql`attach ':memory:' as side`));
    await it.run(Sql.run(sql`create table side.parents (id integer primary key);
      create table side.children (id references parents deferrable initially deferred)`));
    for (const id of times(10)) {
      const insert = (table: string) => tagOf(it.run(Sql.insert(table, [{ id }])));
      deepEqual(await Promise.all([insert("children"), insert("parents")]), [
        "ConstraintViolation",
        { changes: 1 },
      ]);
    }
  },
});

Deno.test("a socket sends from a transaction only what is committed", async () => {
  using it = await shop();
  const committed: unknown[] = [];
  const tell = route("GET /", () =>
    websocket(function* ({ send }) {
      const written = it.run(add(1));
      yield* Sql.transaction(function* () {
        yield* send(JSON.stringify(yield* saved));
        committed.push(it.committed());
      });
      yield* Async.await(() => written);
    }));
  await using server = listen(createApp({ routes: [tell], handlers: [it.database] }));
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/`);
  const received: unknown[] = [];
  socket.onmessage = ({ data }) => received.push(data);
  await new Promise((resolve) => socket.onclose = resolve);
  deepEqual([received, committed], [["[1]"], [[1]]]);
});

Deno.test("so does another run that has kept the socket's send", async () => {
  using it = await shop();
  const committed: unknown[] = [];
  const tell = route("GET /", () =>
    websocket(function* ({ send }) {
      const telling = Sql.transaction(function* () {
        yield* send(JSON.stringify(yield* saved));
        committed.push(it.committed());
      });
      yield* Async.await(() => Promise.all([it.run(add(1)), it.run(telling)]));
    }));
  await using server = listen(createApp({ routes: [tell], handlers: [it.database] }));
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/`);
  const received: unknown[] = [];
  socket.onmessage = ({ data }) => received.push(data);
  await new Promise((resolve) => socket.onclose = resolve);
  deepEqual([received, committed], [["[1]"], [[1]]]);
});

Deno.test("a request whose transactions shared a commit, or left one, replays", async () => {
  using it = await shop();
  const { recorder, record } = rig();
  const order = gen(function* () {
    yield* par.all([
      add(1),
      Sql.transaction(add(2)),
      Sql.transaction(all(add(3), par.all([add(4), Async.sleep(1)]))),
      Sql.transaction(add(5)),
    ]);
    return json(yield* saved);
  });
  const routes = [route("GET /", () => order)];
  const make = () => createApp({ middleware: [recorder], handlers: [it.database], routes });
  const { body, file } = await record(make());
  equal(body, "[1,2,3,4,5]");
  deepEqual(await faithful(make(), file), [200, body]);
});
