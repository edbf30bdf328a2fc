import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  Exception,
  gen,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
  seq,
  State,
  Stream,
} from "@typelang/core";
import { logger, rateLimit, requestId, timeout } from "@typelang/core/middleware";
import { replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { createApp, json, mount, type Reply, route, sse, text } from "@typelang/core/server";
import { faithful, QUIET, rig } from "./rig.ts";

const Db = defineInterface("Db", { get: op<(key: string) => unknown>() });
type Needs = typeof Db.spec | Async | Console | Exception<{ tag: "Timeout" }>;

const { recorder, record, next, saved } = rig();
const never = () => new Promise<never>(() => {});

function appOf(program: Program<Reply, Needs>, get: (key: string) => unknown = (key) => `${key}!`) {
  return createApp({
    routes: [route("GET /", () => program)],
    middleware: [logger(), recorder],
    handlers: [...QUIET.handlers, Db.handler({ get })],
    onDefect: QUIET.onDefect,
  });
}

const getting = (...keys: string[]) =>
  gen(function* () {
    const found = [];
    for (const key of keys) found.push(yield* Db.get(key));
    return json(found);
  });
const replying = (program: Program<unknown, Needs>) =>
  seq().let(() => program).return((value) => json([value]));

Deno.test("another argument is named as the first differing step", async () => {
  const { file } = await record(appOf(getting("a", "b", "c")));
  deepEqual((await replay(appOf(getting("a", "x", "y")), file)).divergence, {
    kind: "changed",
    step: 3,
    expected: 'Db.get("b")',
    actual: 'Db.get("x")',
    message: 'Step 3 was Db.get("b"), but the code now asks for Db.get("x").',
  });
});

Deno.test("a step that is dropped, moved or added diverges", async () => {
  const { file } = await record(appOf(getting("a", "b")));
  const dropped = await replay(appOf(getting("b")), file);
  deepEqual([dropped.divergence?.step, await dropped.response.json()], [2, ["b!"]]);
  const moved = await replay(appOf(getting("b", "a")), file);
  deepEqual([moved.divergence?.step, await moved.response.json()], [2, ["b!", "a!"]]);
  const { divergence, response } = await replay(appOf(getting("a", "b", "c")), file);
  deepEqual([divergence?.expected, divergence?.actual], [undefined, 'Db.get("c")']);
  equal(response.status, 499);
});

Deno.test("code that stops early, or logs something else, does not diverge", async () => {
  const { file } = await record(appOf(getting("a", "b")));
  const early = seq().do(() => Console.log("new")).do(() => Async.now()).return(() => getting("a"));
  const { divergence, skipped, response } = await replay(appOf(early), file);
  deepEqual([divergence, skipped, await response.json()], [undefined, [3], ["a!"]]);
});

Deno.test("a timeout fires again without waiting, and one that is taken out is reported", async () => {
  const slow = getting("slow");
  const { file } = await record(appOf(pipe(slow, Async.timeout(5)), never));
  equal((await faithful(appOf(pipe(slow, Async.timeout(5))), file))[0], 504);
  const { divergence } = await replay(appOf(slow), file);
  equal(divergence?.kind, "changed");
});

Deno.test("a new timeout is reported, and is not waited for", async () => {
  const { file } = await record(appOf(getting("a")));
  const { divergence, response } = await replay(
    appOf(pipe(getting("a"), Async.timeout(1e9))),
    file,
  );
  deepEqual([divergence?.actual, await response.json()], ["Async.sleep(1000000000)", ["a!"]]);
});

Deno.test("a race has its recorded winner, and a day's sleep takes no time", async () => {
  const after = (ms: number) => seq().do(() => Async.sleep(ms)).return(() => ms);
  const app = appOf(replying(par.race([after(2e8), after(1e8)])));
  const { file } = await record(app.with(Async.virtual()));
  deepEqual(await faithful(app, file), [200, "[100000000]"]);
});

Deno.test("a request whose client left is cancelled at the same step", async () => {
  const exits: string[] = [];
  const app = appOf(
    seq().do(() => Resource.acquire(() => 1, (_, exit) => void exits.push(exit.tag)))
      .return(() => getting("slow")),
    never,
  );
  const client = new AbortController();
  const recording = record(app, "/", { signal: client.signal });
  client.abort();
  deepEqual(await faithful(app, (await recording).file), [499, ""]);
  deepEqual(exits, ["Cancelled", "Cancelled"]);
});

Deno.test("an answer that the route changes afterwards is replayed as it was given", async () => {
  const app = appOf(
    gen(function* () {
      const list = (yield* Db.get("list")) as number[];
      list.push(list.length);
      return json(list);
    }),
    () => [9],
  );
  const { file } = await record(app);
  deepEqual(await faithful(app, file), [200, "[9,1]"]);
  deepEqual(await faithful(app, file), [200, "[9,1]"]);
});

Deno.test("a promise is not started again, while State runs today's functions", async () => {
  let started = 0;
  const counting = (by: number) =>
    appOf(replying(pipe(
      gen(function* () {
        const n = yield* Async.await(() => Promise.resolve(++started));
        return yield* State.modify((total: number) => total + n * by);
      }),
      provide(State.with(100)),
    )));
  const { file } = await record(counting(1));
  deepEqual(await faithful(counting(5), file), [200, '[{"result":105,"state":105}]']);
  equal(started, 1);
});

Deno.test("a handler provided inside is not set up, and its failed commit is repeated", async () => {
  const events: string[] = [];
  const transaction = Db.handlerWith({
    setup: () =>
      Resource.acquire(() => Async.try(() => events.push("begin")), () =>
        Async.try(() => {
          throw new Error("The commit failed");
        })),
    operations: () => ({ get: (key) => Async.try(() => events.push(key)) }),
  });
  const app = appOf(pipe(getting("a"), provide(transaction)));
  const { file, status } = await record(app);
  const { response, divergence, defects } = await replay(app, file);
  deepEqual([status, response.status, divergence], [500, 500, undefined]);
  match(`${defects}`, /The commit failed/);
  deepEqual(events, ["begin", "a"]);
});

Deno.test("the failure of a handler's own program still passes its caller's catchers", async () => {
  const failing = Db.handler({ get: () => Exception.fail({ tag: "Timeout" }) });
  const app = appOf(pipe(getting("a"), Exception.catchAll(() => text("caught")), provide(failing)));
  const { file, status } = await record(app);
  deepEqual([status, (await faithful(app, file))[0]], [504, 504]);
});

Deno.test("the body, the request id and the address come back, through other middleware", async () => {
  const app = createApp({
    routes: [
      route(
        "POST /",
        { body: Schema.Struct({ n: Schema.Number }) },
        (context) => json([context.body.n, context.requestId, context.ip]),
      ),
    ],
    middleware: [requestId(), rateLimit({ limit: 1, windowMs: 1e6 }), timeout(1e6), recorder],
  });
  const file = next();
  const body = new URLSearchParams({ n: "4" });
  const live = await app.fetch(new Request("http://localhost/", { method: "POST", body }), {
    remoteAddr: { hostname: "192.0.2.1" },
  });
  const count = saved.length;
  deepEqual(await faithful(app, await file), [200, await live.text()]);
  equal(saved.length, count);
});

Deno.test("a mounted handler is not called again", async () => {
  let calls = 0;
  const routes = [mount("/old", () => new Response(`call ${++calls}`, { status: 502 }))];
  const app = createApp({ routes, middleware: [recorder] });
  const { file } = await record(app, "/old/x");
  deepEqual([await faithful(app, file), calls], [[502, "call 1"], 1]);
});

Deno.test("an event stream is replayed up to where its client left", async () => {
  let count = 0;
  const events = pipe(
    Stream.ticks(1),
    Stream.mapEffect(() => Db.get("next")),
    Stream.map((n) => `${n}`),
  );
  const app = appOf(sse(events), () => ++count < 3 ? count : never());
  const file = next();
  let seen = "";
  for await (const chunk of (await app.fetch(new Request("http://localhost/"))).body!) {
    if ((seen += new TextDecoder().decode(chunk)).includes("data: 2")) break;
  }
  deepEqual(await faithful(app, await file), [200, seen]);
});

Deno.test("what could not be kept is said", async () => {
  const { file } = await record(appOf(getting("socket"), () => new WeakRef({})));
  const { divergence } = await replay(appOf(getting("socket")), file);
  deepEqual([divergence?.kind, divergence?.step], ["unkept", 2]);
  match(divergence!.message, /an instance of WeakRef/);

  const reading = (read: boolean) =>
    createApp({
      routes: [route("POST /", ({ body }) => read ? replying(body.text() as never) : text("no"))],
      middleware: [recorder],
      handlers: [Db.handler({ get: () => 0 })],
    });
  const unread = await record(reading(false), "/", { method: "POST", body: "words" });
  await faithful(reading(false), unread.file);
  match((await replay(reading(true), unread.file)).divergence!.message, /not read to its end/);
});

Deno.test("values and steps over the size cap are marked", async () => {
  const small = rig({ maxBytes: 2000 });
  const app = (...keys: string[]) =>
    createApp({
      routes: [route("GET /", () => getting(...keys))],
      middleware: [small.recorder],
      handlers: [Db.handler({ get: (key) => "x".repeat(Number(key)) })],
    });
  for (const keys of [["5000"], Array(50).fill("1")]) {
    const { file } = await small.record(app(...keys));
    ok(file.length < 4000);
    const { divergence } = await replay(app(...keys), file);
    equal(divergence?.kind, "unkept");
    match(divergence.message, /size cap/);
  }
});

Deno.test("a replay gives up on code that never ends", async () => {
  const { file } = await record(appOf(getting()));
  const stuck = Resource.acquire(() => ({ [Symbol.asyncDispose]: never }));
  const spinning = pipe(Console.log("again"), Async.repeat({}));
  for (const program of [stuck, spinning]) {
    const { divergence } = await replay(appOf(replying(program)), file, { timeoutMs: 20 });
    equal(divergence?.kind, "stalled");
  }
  await rejects(replay(appOf(getting()), file, { timeoutMs: NaN }), /timeoutMs must be/);
});
