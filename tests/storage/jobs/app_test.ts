import assert from "node:assert/strict";
import { Async, defineInterface, type Eff, Exception, op, Resource, stack } from "@typelang/core";
import { type Job, job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp, perApp, route, text } from "@typelang/core/server";
import { Sql, type SqlError } from "@typelang/core/sql";
import { eventually } from "../../support/wire.ts";
import { QUIETLY } from "./contract.ts";

const Mail = defineInterface("Mail", { send: op<(to: string) => void>() });

const welcome = job("welcome", { input: Schema.String }, function* (to) {
  if (to === "") yield* Exception.fail({ tag: "Nobody" });
  yield* Mail.send(to);
});

const join = route("POST /join/:name", function* ({ params }) {
  yield* welcome.enqueue(params.name);
  return text("Joined");
});

function outbox() {
  const sent: string[] = [];
  return { sent, mail: Mail.handler({ send: (to) => void sent.push(to) }) };
}

const inMemory = (options = {}) => [Sql.sqlite(":memory:"), Jobs.sqlite(options)] as const;
const post = (url: string) => new Request(url, { method: "POST" });

Deno.test("createApp checks what jobs need, and that what is enqueued is listed", () => {
  const { mail } = outbox();
  const chained = job("chained", {}, () => welcome.enqueue("Ada"));
  createApp({ routes: [join], jobs: [welcome, chained], handlers: [mail, Jobs.manual()] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [], jobs: [welcome], handlers: [Jobs.manual()] });
  // @ts-expect-error: Missing handler: Jobs
  createApp({ routes: [], jobs: [welcome], handlers: [mail] });
  // @ts-expect-error: Missing job: welcome
  createApp({ routes: [join], handlers: [mail, Jobs.manual()] });
  // @ts-expect-error: Missing job: welcome, which another job enqueues
  createApp({ routes: [], jobs: [chained], handlers: [mail, Jobs.manual()] });
  // @ts-expect-error: Missing handler: Sql, which must come first
  createApp({ routes: [], handlers: [Jobs.sqlite(), Sql.sqlite(":memory:")] });
  // @ts-expect-error: the input is a string
  welcome.enqueue(1);
  // @ts-expect-error: an async function would not be waited for
  job("async", {}, async () => await Promise.resolve());

  const twin = job("welcome", {}, () => {});
  assert.throws(
    () => createApp({ routes: [], jobs: [welcome, twin], handlers: [mail, Jobs.manual()] }),
    /two jobs have the name "welcome"/,
  );
  assert.throws(() => createApp({ routes: [], jobs: [join] as never as [] }), /list of what job/);
});

Deno.test("enqueuing a job that the app does not list is a defect, where types cannot tell", async () => {
  const widened: Eff<string, Jobs | Exception<SqlError>> = welcome.enqueue("Ada");
  await using app = createApp({ routes: [], handlers: [Jobs.manual()] });
  await assert.rejects(app.run(widened), /Cannot enqueue "welcome": it would never run/);
});

Deno.test("mistakes in a job's options or input are named", async () => {
  const refused = (options: object, pattern: RegExp, name = "a") =>
    assert.throws(() => job(name, options, () => {}), pattern);
  refused({}, /its name must be/, "send mail");
  refused({ attempts: 0 }, /attempts must be a whole number, from 1/);
  refused({ concurrency: 1.5 }, /concurrency must be/);
  refused({ timeoutMs: Infinity }, /timeoutMs must be/);
  refused({ input: {} }, /not a Standard Schema/);
  refused({ cron: "* * * * * *" }, /five fields/);
  refused({ cron: "0 3 * * 1-5" }, /weekdays as names/);
  refused({ cron: "0 3 * * */2" }, /weekdays as names/);
  refused({ cron: "0 3 1 * MON" }, /a day of the month or a weekday/);
  refused({ cron: "0 3 * * *", input: Schema.String }, /no input/);
  assert.throws(() => welcome.enqueue("a", { delayMs: NaN }), /delayMs must be/);
  assert.throws(() => welcome.enqueue("a", { key: "k".repeat(257) }), /at most 256 characters/);
  const run = stack(Async.live(), Jobs.manual(), Exception.tryCatch()).run;
  await assert.rejects(
    run(welcome.enqueue(7 as never)),
    /Cannot enqueue "welcome": it does not fit/,
  );
  await assert.rejects(run(welcome.enqueue("a".repeat(64_000))), /over 64000 bytes/);
});

Deno.test("Jobs.manual follows transactions, and runs nothing until it is asked", async () => {
  const { sent, mail } = outbox();
  const live = createApp({ routes: [join], jobs: [welcome], handlers: [...inMemory(), mail] });
  await using app = live.with(Jobs.manual());
  const server = app.serve(QUIETLY);
  await server.ready;
  await (await fetch(post(`${server.url}/join/ada`))).text();
  await app.run(Sql.transaction(welcome.enqueue("bob")));
  await assert.rejects(app.run(Sql.transaction(function* () {
    yield* welcome.enqueue("rolled back");
    yield* Exception.fail({ tag: "No" });
  })));
  await app.run(Async.sleep(20));
  assert.deepEqual(sent, []);
  assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 2, failed: 0 });
  assert.deepEqual(sent, ["ada", "bob"]);
});

Deno.test("workers start when a socket is served, stop with the app, and start again", async () => {
  const { sent, mail } = outbox();
  const [database, queue] = inMemory({ pollMs: 1 });
  await using app = createApp({
    routes: [join],
    jobs: [welcome],
    handlers: [perApp(Sql.spec, () => database), queue, mail],
  });
  await app.fetch(post("http://localhost/join/ada"));
  await app.run(Async.sleep(20));
  assert.deepEqual(sent, []);
  {
    await using server = Deno.serve({ ...QUIETLY, hostname: "127.0.0.1" }, app.fetch);
    await (await fetch(post(`http://127.0.0.1:${server.addr.port}/join/bob`))).text();
    await eventually(() => sent.length === 2);
  }
  await app.close();
  await app.run(welcome.enqueue("cy"));
  await app.run(Async.sleep(20));
  assert.equal(sent.length, 2);
  await app.serve(QUIETLY).ready;
  await eventually(() => sent.length === 3);
});

Deno.test("a server that is shut down at once starts no worker", async () => {
  const { sent, mail } = outbox();
  await using app = createApp({ routes: [], jobs: [welcome], handlers: [...inMemory(), mail] });
  await app.serve(QUIETLY).shutdown();
  await app.run(welcome.enqueue("ada"));
  await app.run(Async.sleep(20));
  assert.deepEqual(sent, []);
});

Deno.test("a worker holds nothing of a request's, and an attempt ends before it is deleted", async () => {
  const events: string[] = [];
  let commits = 0;
  const mail = Mail.handlerWith({
    setup: () =>
      Resource.acquire(() => void events.push("open"), () => {
        events.push("close");
        if (++commits === 1) throw new Error("The commit failed");
      }),
    operations: () => ({ send: (to: string) => void events.push(to) }),
  });
  const handlers = inMemory({ pollMs: 1 });
  const eager = job("eager", { retryDelayMs: 0 }, () => afterReply(Mail.send("later")));
  await stack(Async.live(), ...handlers, Exception.tryCatch()).run(eager.enqueue());
  const app = createApp({
    routes: [],
    jobs: [eager],
    handlers: [mail, ...handlers],
    onDefect() {},
  });
  await app.serve(QUIETLY).ready;
  await eventually(() => events.includes("later"));
  await app.close();
  assert.deepEqual(events, ["open", "close", "open", "close", "open", "later", "close"]);
});

Deno.test("a handler that is missing as a job runs names the job", async () => {
  const defects: string[] = [];
  await using app = createApp({
    routes: [],
    jobs: [welcome as Job<string>],
    handlers: [Jobs.manual()],
    onDefect: (error) => void defects.push((error as Error).message),
  });
  await app.run(welcome.enqueue("Ada"));
  await app.run(Jobs.runDue());
  assert.match(defects.join(), /^Cannot perform Mail.send in the job "welcome": it has no handler/);
});

Deno.test("Jobs.manual yields, before the commit, the id that the job will have", async () => {
  const ids: string[] = [];
  const note = job("note", {}, (_, { id }) => void ids.push(id));
  await using app = createApp({
    routes: [],
    jobs: [note],
    handlers: [Sql.sqlite(":memory:"), Jobs.manual()],
  });
  const keyed = note.enqueue(undefined, { key: "k" });
  const [first, second, plain] = await app.run(Sql.transaction(function* () {
    return [yield* keyed, yield* keyed, yield* note.enqueue()];
  }));
  assert.deepEqual([second, await app.run(keyed)], [first, first]);
  await app.run(Jobs.runDue());
  assert.deepEqual(ids, [first, plain]);
});

Deno.test("a failure keeps the deep fields and the long lists of its error", async () => {
  const ids = Array.from({ length: 300 }, (_, at) => `id${at}`);
  const error = { tag: "Deep", a: { b: { c: { d: { e: { f: "bottom" } } } } }, ids };
  const deep = job("deep", { attempts: 1 }, () => Exception.fail(error));
  await using app = createApp({
    routes: [],
    jobs: [deep],
    handlers: [Jobs.manual()],
    onDefect() {},
  });
  await app.run(deep.enqueue());
  await app.run(Jobs.runDue());
  assert.match((await app.run(Jobs.failed()))[0].error, /"bottom".*"id299"/s);
});
