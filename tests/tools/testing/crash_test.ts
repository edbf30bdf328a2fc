/** The fault "crash". */
import { deepStrictEqual as deepEqual, match, ok, rejects } from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  gen,
  op,
  par,
  pipe,
  Resource,
  Semaphore,
  uninterruptible,
} from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { createApp, empty, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { simulate } from "@typelang/core/testing";

const Outside = defineInterface("Outside", { call: op<(what: string) => void>() });
const write = (what: string) => Sql.run(sql`insert into notes values (${what})`);

async function shop(routes: unknown[], jobs: unknown[] = [], queue = Jobs.sqlite()) {
  const calls: string[] = [];
  const app = createApp({
    routes: routes as [],
    jobs: jobs as [],
    handlers: [
      Sql.sqlite(":memory:"),
      queue,
      Outside.handler({ call: (what: string) => void calls.push(what) }),
    ],
  });
  await app.run(Sql.run(sql`create table notes (what text)`));
  const notes = async () =>
    (await app.run(Sql.rows(sql`select what from notes`))).map(({ what }) => what);
  return { app, calls, notes };
}

Deno.test("a crash is found between two steps that nothing else could part", async () => {
  const pay = route("POST /", function* () {
    yield* uninterruptible(function* () {
      yield* pipe(Outside.call("charge"), ensuring(() => write("order")));
    });
    return empty();
  });
  const paying = (fault: "crash" | "disconnect") =>
    simulate({
      world: () => shop([pay]),
      users: [(browser) => browser.post("/")],
      faults: [fault],
      check: async ({ calls, notes }) => calls.length === (await notes()).length,
    });
  ok((await paying("disconnect")).exhausted);
  await rejects(paying("crash"), ({ message }: Error) => {
    match(message, /Outside.call\("charge"\).*\n.*the process +dies/);
    return true;
  });
});

Deno.test("no cleanup runs, transactions roll back, locks are freed and clients get a 502", async () => {
  const seen = new Set<string>();
  const { exhausted } = await simulate({
    async world() {
      const lock = Semaphore.make(1);
      const cleanups: string[] = [];
      const both = gen(function* () {
        yield* Resource.acquire(() => {}, (_, { tag }) => void cleanups.push(tag));
        let ended = "cut short";
        try {
          yield* lock.run(Sql.transaction(par.all([write("a"), Sql.transaction(write("b"))])));
          ended = "Success";
        } finally {
          cleanups.push(ended);
        }
        return empty();
      });
      return { ...await shop([route("POST /", () => both)]), cleanups };
    },
    users: [
      async (browser) => [(await browser.post("/")).status, (await browser.post("/")).status],
      async (browser) => [(await browser.post("/")).status],
    ],
    faults: ["crash"],
    runs: 300,
    async check({ cleanups, notes }, results) {
      const [statuses, rows] = [results.flat(), await notes()];
      const answered = statuses.filter((status) => status === 204).length;
      for (const status of statuses) seen.add(`${status}`);
      seen.add(`${rows.length / 2 - answered} unanswered`);
      deepEqual(cleanups, Array(answered * 2).fill("Success"));
      return rows.length % 2 === 0;
    },
  });
  deepEqual([exhausted, seen], [false, new Set(["204", "502", "0 unanswered", "1 unanswered"])]);
});

Deno.test("a job that was committed runs after a crash, and may then run twice", async () => {
  const mail = job("mail", {}, () => Outside.call("mail"));
  const order = route("POST /", function* () {
    yield* Sql.transaction(function* () {
      yield* write("order");
      yield* mail.enqueue();
    });
    return empty();
  });
  for (const queue of [Jobs.sqlite, Jobs.manual]) {
    const seen = new Set<string>();
    await simulate({
      world: () => shop([order], [mail], queue()),
      users: [(browser) => browser.post("/")],
      faults: ["crash"],
      async check({ app, calls, notes }) {
        await app.run(Jobs.runDue());
        seen.add(`${(await notes()).length} orders, ${calls.length} mails`);
      },
    });
    // A manual queue runs its jobs in the check, where nothing crashes.
    const twice = queue === Jobs.sqlite ? ["1 orders, 2 mails"] : [];
    deepEqual(seen, new Set(["0 orders, 0 mails", "1 orders, 1 mails", ...twice]));
  }
});

Deno.test("a story folds the rounds of a request that polls", async () => {
  const wait = route("GET /", function* () {
    for (let round = 1; round <= 40; round++) {
      yield* Store.get("ready");
      yield* Async.sleep(round);
    }
    return text("Gave up");
  });
  const story = simulate({
    world: () => ({ app: createApp({ routes: [wait] }) }),
    users: [(browser) => browser.get("/")],
    check: () => false,
  });
  await rejects(
    story,
    /is over\n +… 39 more rounds like the last 3 steps …\n 122 +user 1 +gets 200/,
  );
});

Deno.test("a request that follows a crash has its user's name, however slowly the dead one ends", async () => {
  // After a call that uses up the time slice, ending so many branches takes a turn of the event loop.
  const slow = Outside.handler({
    call: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10),
  });
  const waits = Array.from({ length: 300 }, () => Async.sleep(1_000));
  const save = route("POST /", function* () {
    yield* par.race([par.all(waits), Outside.call("save")]);
    return empty();
  });
  const story = simulate({
    world: () => ({ app: createApp({ routes: [save], handlers: [slow] }) }),
    users: [async (browser) => (await browser.post("/")).ok || !(await browser.post("/")).ok],
    faults: ["crash"],
    check: (_, [atOnce]) => atOnce,
  });
  await rejects(story, /starts again.*\n.* user 1 +POST \//);
});
