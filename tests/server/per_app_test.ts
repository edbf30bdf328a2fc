import assert from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  Exception,
  gen,
  op,
  pipe,
  Resource,
  stack,
  uninterruptible,
} from "@typelang/core";
import { timeout } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { type App, createApp, perApp, problem, route, text } from "@typelang/core/server";
import { toCompiled } from "../../server/app/create_app.ts";
import { startTask } from "../../server/lifecycle/background.ts";
import { tracked } from "../support/apps.ts";
import { ask, eventually, listen, Wire } from "../support/wire.ts";

const Db = defineInterface("Db", { name: op<() => string>() });
const Mail = defineInterface("Mail", { from: op<() => string>() });

const routes = [route("GET /", () =>
  gen(function* () {
    return text(yield* Db.name());
  }))];
const get = (app: App) => app.fetch(new Request("http://localhost/"));
const body = async (app: App) => await (await get(app)).text();

function database(log: string[], connect: () => Promise<unknown> = () => Promise.resolve()) {
  return perApp(Db.spec, function* () {
    yield* tracked(log, "db");
    yield* Async.await(connect);
    return Db.handler({ name: () => "real" });
  });
}

function mailer(log: string[]) {
  return perApp(Mail.spec, function* () {
    const name = yield* Db.name();
    yield* Resource.acquire(() => log.push("open mail"), () =>
      gen(function* () {
        log.push(`close mail, with ${yield* Db.name()}`);
      }));
    return Mail.handler({ from: () => name });
  });
}

Deno.test("it opens once, at first use, and again after a close", async () => {
  const log: string[] = [];
  const app = createApp({ routes, handlers: [database(log)] });
  await app.close();
  assert.equal(log.length, 0);
  assert.deepEqual(await Promise.all([body(app), body(app), app.run(Db.name())]), [
    "real",
    "real",
    "real",
  ]);
  await Promise.all([app.close(), app.close()]);
  assert.deepEqual(log, ["open db", "close db Success"]);
  {
    await using again = app;
    assert.equal(await body(again), "real");
  }
  assert.equal(log.length, 4);
});

Deno.test("a later one uses an earlier one, and closes before it", async () => {
  for (const picked of [false, true]) {
    const log: string[] = [];
    const handlers = [database(log), mailer(log)] as const;
    const app = picked
      ? createApp({ routes, handlers: () => handlers })
      : createApp({ routes, handlers });
    assert.deepEqual([await app.run(Mail.from()), await body(app)], ["real", "real"]);
    await app.close();
    assert.deepEqual(log, ["open db", "open mail", "close mail, with real", "close db Success"]);
  }
});

Deno.test("the handler it yields has a setup for each run, and needs of its own", async () => {
  const log: string[] = [];
  const pooled = perApp(Db.spec, function* () {
    yield* tracked(log, "pool");
    return Db.handlerWith({
      setup: () => tracked(log, "connection"),
      operations: () => ({
        name: () =>
          gen(function* () {
            yield* Console.log("query");
            return "real";
          }),
      }),
    });
  });
  const lines = Console.to((_, line) => void log.push(line));
  const app = createApp({ routes, handlers: [lines, pooled, mailer(log)] });
  await app.run(() => Async.now());
  log.push("-");
  await body(app);
  log.push("-");
  await app.close();
  const [open, close] = ["open connection", "close connection Success"];
  assert.deepEqual(log.join().split(",-,"), [
    `open pool,${open},query,open mail,${close},${open},${close}`,
    `${open},query,${close}`,
    `${open},query,close mail, with real,${close},close pool Success`,
  ]);
});

Deno.test("with replaces it unopened, and the copy has resources of its own", async () => {
  const log: string[] = [];
  const app = createApp({ routes, handlers: [database(log), mailer(log)] });
  const fake = app.with(Db.handler({ name: () => "fake" }));
  assert.equal(await fake.run(Mail.from()), "fake");
  await app.close();
  assert.deepEqual([...log], ["open mail"]);
  await fake.close();
  assert.deepEqual(log.splice(0), ["open mail", "close mail, with fake"]);

  const plain = Db.handler({ name: () => "plain" });
  for (
    const base of [
      createApp({ routes, handlers: [plain] }),
      createApp({ routes, handlers: () => [plain] }),
    ]
  ) {
    const swapped = base.with(database(log));
    assert.deepEqual([await body(swapped), await body(swapped)], ["real", "real"]);
    await swapped.close();
    assert.deepEqual(log.splice(0), ["open db", "close db Success"]);
  }
});

Deno.test("a replay opens nothing", async () => {
  const kept: Recording[] = [];
  const log: string[] = [];
  const middleware = [
    recorder({ save: (recording) => void kept.push(recording), when: () => true }),
  ];
  const app = createApp({ routes, middleware, handlers: [database(log), mailer(log)] });
  await body(app);
  await body(app);
  await body(app.with(Db.handler({ name: () => "real" }), Mail.handler({ from: () => "" })));
  await app.close();
  log.length = 0;
  for (const recording of kept) {
    const { response, divergence } = await replay(app, recording);
    assert.deepEqual([await response.text(), divergence, log], ["real", undefined, []]);
  }
  assert.equal(kept.length, 3);
});

Deno.test("a failed open releases what it had, and the next request tries again", async () => {
  const log: string[] = [];
  const defects: unknown[] = [];
  const connect = () => log.length < 2 ? Promise.reject(new Error("refused")) : Promise.resolve();
  await using app = createApp({
    routes,
    handlers: [database(log, connect), mailer([])],
    onDefect: (error) => defects.push((error as Error).message),
  });
  assert.deepEqual([(await get(app)).status, await body(app)], [500, "real"]);
  assert.deepEqual(log, ["open db", "close db Defect", "open db"]);
  assert.deepEqual(defects, ["Cannot open Db: refused"]);
});

Deno.test("a typed error in opening gets its reply, and is the cause of a rejection", async () => {
  const down = perApp(Db.spec, function* () {
    yield* Exception.fail({ tag: "Down" });
    return Db.handler({ name: () => "" });
  });
  // @ts-expect-error Down has no reply
  createApp({ routes, handlers: [down] });
  const app = createApp({ routes, handlers: [down], errors: { Down: () => problem(503) } });
  assert.equal((await get(app)).status, 503);
  await assert.rejects(app.run(Db.name()), { message: /"Down"/, cause: { tag: "Down" } });
});

Deno.test("a request that times out leaves the opening to go on for the next", async () => {
  const log: string[] = [];
  const gate = Promise.withResolvers<void>();
  const handlers = [database(log, () => gate.promise)];
  await using app = createApp({ routes, middleware: [timeout(5)], handlers });
  assert.equal((await get(app)).status, 504);
  gate.resolve();
  assert.deepEqual([await app.run(Db.name()), log], ["real", ["open db"]]);
});

Deno.test("a server is ready when all has opened, and its last shutdown closes it", async () => {
  const log: string[] = [];
  const gate = Promise.withResolvers<void>();
  const app = createApp({ routes, handlers: [database(log, () => gate.promise)] });
  const first = listen(app, { onListen: () => log.push("ready") });
  const second = listen(app);
  const early = ask(first, "GET /");
  assert.deepEqual([...log], ["open db"]);
  gate.resolve();
  await first.ready;
  assert.equal((await early).body, "real");
  await first.shutdown();
  assert.deepEqual([...log], ["open db", "ready"]);
  await app.close();
  await second.finished;
  await second.shutdown();
  assert.deepEqual(log.slice(2), ["close db Success"]);
});

Deno.test("what cannot open stops start-up with its cause, and closes the rest", async () => {
  const log: string[] = [];
  const broken = perApp(Mail.spec, (): ReturnType<typeof mailer> => {
    throw new Error("no such host");
  });
  const server = listen(createApp({ routes, handlers: [database(log), broken] }));
  await assert.rejects(server.ready, { message: "Cannot open Mail: no such host" });
  await assert.rejects(server.finished, /no such host/);
  assert.deepEqual(log, ["open db", "close db Success"]);
  await assert.rejects(Wire.connect(server.port));
});

Deno.test("a shutdown during start-up cancels the opening", async () => {
  const log: string[] = [];
  const server = listen(
    createApp({ routes, handlers: [database(log, () => new Promise(() => {}))] }),
  );
  await server.shutdown();
  assert.deepEqual(log, ["open db", "close db Cancelled"]);
  await assert.rejects(server.ready, /shutting down/);
});

Deno.test("close waits for tasks, cancels endless ones, and names what it cuts off", async () => {
  const log: string[] = [];
  const app = createApp({ routes, handlers: [database(log)] });
  const work = (name: string, ms: number) =>
    gen(function* () {
      yield* tracked(log, name);
      yield* Async.sleep(ms);
    });
  startTask(toCompiled(app), work("loop", 1e9), { name: "loop", endless: true });
  await eventually(() => log.length === 2);
  await app.idle();
  const quick = app.run(work("quick", 5));
  await app.close({ graceMs: 1e9 });
  await quick;
  assert.deepEqual(log.slice(3), [
    "close loop Cancelled",
    "close quick Success",
    "close db Success",
  ]);

  const stuck = assert.rejects(app.run(work("stuck", 1e9)), /shutting down/);
  await assert.rejects(app.close({ graceMs: 5 }), /cancelled after 5 ms: app.run$/);
  await stuck;
});

Deno.test("close ends by its deadline, and one failure does not keep the rest open", async () => {
  const log: string[] = [];
  const gate = Promise.withResolvers<void>();
  const closingBy = (close: () => Promise<void>) =>
    perApp(Mail.spec, function* () {
      yield* Resource.acquire(() => 0, () => Async.await(close));
      return Mail.handler({ from: () => "" });
    });
  const failing = closingBy(() => Promise.reject(new Error("busy")));
  const app = createApp({ routes, handlers: [database(log), failing] });
  await body(app);
  await assert.rejects(app.close(), /Cannot close Mail: busy/);
  assert.equal(log[1], "close db Success");

  const slow = app.with(closingBy(() => gate.promise));
  await body(slow);
  slow.run(pipe(Async.await(() => gate.promise), uninterruptible)).catch(() => {});
  await assert.rejects(
    slow.close({ deadlineMs: 9 }),
    /still running after 8 ms: app.run; not closed after 9 ms: Mail, Db/,
  );
  gate.resolve();
  await assert.rejects(
    app.close({ graceMs: 2, deadlineMs: 1 }),
    /graceMs must be from 0 to 1, got 2/,
  );
});

Deno.test("close waits for a recording that is being saved", async () => {
  let saved = 0;
  const pause = () => new Promise((resolve) => setTimeout(resolve, 5)).then(() => saved++);
  for (const save of [pause, () => Async.await(pause)]) {
    const app = createApp({ routes: [], middleware: [recorder({ save, when: () => true })] });
    await get(app);
    await app.close({ graceMs: 1e9 });
    assert.equal(saved--, 1);
  }
});

Deno.test("outside an app it opens for each run", async () => {
  const log: string[] = [];
  assert.equal(await stack(Async.live(), database(log)).run(Db.name()), "real");
  assert.deepEqual(log, ["open db", "close db Success"]);
});

Deno.test("mistakes do not compile, or are named", async () => {
  const app = createApp({ routes, handlers: [database([])] });
  const length: number = await app.run(function* () {
    return (yield* Db.name()).length;
  });
  assert.equal(length, 4);
  // @ts-expect-error nothing provides Mail
  await assert.rejects(app.run(Mail.from()), /no handler/);
  const mailing = function* () {
    yield* Mail.from();
  };
  // @ts-expect-error nor in a generator
  await assert.rejects(app.run(mailing), /no handler/);
  // @ts-expect-error the mailer needs Db before it
  createApp({ routes, handlers: [mailer([]), database([])] });
  // @ts-expect-error a handler of another capability
  const other = perApp(Mail.spec, () => Db.handler({ name: () => "" }));
  await assert.rejects(app.with(other).run(Db.name()), /Cannot open Mail: .* one for Db/);
  // @ts-expect-error a promise
  perApp(Db.spec, () => Promise.resolve(Db.handler({ name: () => "" })));
  const anew = createApp({ routes, handlers: () => [database([])] });
  await assert.rejects(anew.run(Db.name()), /call perApp outside/);
});
