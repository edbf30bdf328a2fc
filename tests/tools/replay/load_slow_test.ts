/** Recording must not add to the troubles of a server that is failing. */
import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, Exception, stack } from "@typelang/core";
import { recorder, type Recording, recordings, replay } from "@typelang/core/replay";
import { createApp, json, type Middleware, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { eventually } from "../../support/wire.ts";
import { faithful, rig } from "./rig.ts";

const failing = (recording: Middleware, reported: unknown[] = []) =>
  createApp({
    routes: [route("POST /", function* ({ body }) {
      return text(`${(yield* body.text()).length}`, { status: 500 });
    })],
    middleware: [recording],
    onDefect: (error) => void reported.push(error),
  });
const post = (body: string) => new Request("http://localhost/", { method: "POST", body });

Deno.test("the response goes before a large recording is made, and before any over a socket", async () => {
  const { recorder, saved } = rig();
  const app = failing(recorder);
  await app.fetch(post("x ".repeat(50_000)));
  await app.fetch(post("x"), { completed: Promise.resolve() } as never);
  equal(saved.length, 0);
  await app.idle();
  equal(saved.length, 2);
});

Deno.test("what does not fit behind a slow save is dropped and counted, until there is room", async () => {
  for (const [body, count, fits] of [["x ".repeat(450_000), 20, 9], ["x", 300, 256]] as const) {
    const [reported, disk]: [unknown[], PromiseWithResolvers<void>] = [[], Promise.withResolvers()];
    let saves = 0;
    const app = failing(recorder({ save: () => (saves++, disk.promise) }), reported);
    for (let n = 0; n < count; n++) equal((await app.fetch(post(body))).status, 500);
    await eventually(() => saves === fits, 60_000);
    disk.resolve();
    await app.idle();
    const counts = reported.map((error) => Number(/recording: (\d+) dropped/.exec(`${error}`)![1]));
    deepEqual([saves, counts.reduce((a, b) => a + b)], [fits, count - fits]);
    await app.fetch(post(body));
    await app.idle();
    equal(saves, fits + 1);
  }
});

Deno.test("long JSON, which is redacted in pieces, loses its secrets and nothing else", async () => {
  const { recorder, record } = rig();
  const rows = (secret: (n: number) => string) =>
    Array.from({ length: 3000 }, (_, n) => ({ n, note: `a "b", \\c${n}`, pin: secret(n % 7) }));
  const app = createApp({
    routes: [route("POST /", function* ({ body }) {
      const text = yield* body.text();
      return json(yield* Async.try(() => JSON.parse(text.replace(/"$/, "]"))));
    })],
    middleware: [recorder],
  });
  const whole = JSON.stringify(rows((n) => `Hunter,"${n}`));
  for (const body of [whole, whole.replace(/]$/, '"')]) {
    const { file } = await record(app, "/", { method: "POST", body });
    doesNotMatch(file, /Hunter/);
    const { request, response, steps } = JSON.parse(file);
    const expected = rows((n) => steps[0].answer[n].pin);
    deepEqual([steps[0].answer, JSON.parse(response.body)], [expected, expected]);
    equal(request.body.slice(0, -1), response.body.slice(0, -1));
    deepEqual([request.lacks, steps[0].lacks], [['the redacted "pin"'], ['the redacted "pin"']]);
  }
});

Deno.test("a body that is read after the response counts too", async () => {
  const [reported, disk]: [unknown[], PromiseWithResolvers<void>] = [[], Promise.withResolvers()];
  let saves = 0;
  const app = createApp({
    routes: [route("POST /", () => new Response("x ".repeat(450_000), { status: 502 }))],
    middleware: [recorder({ save: () => (saves++, disk.promise) })],
    onDefect: (error) => void reported.push(error),
  });
  await Promise.all(Array.from({ length: 20 }, () => app.fetch(post(""))));
  await eventually(() => reported.length > 0 && saves > 0, 60_000);
  disk.resolve();
  await app.idle();
  ok(saves < 20, `${saves}`);
  match(`${reported}`, /dropped/);
});

Deno.test("a store takes a large recording in pieces, and a huge one without its largest values", async () => {
  const { recorder, record, saved } = rig();
  const app = failing(recorder);
  const kept = recordings.store({ limit: 1 });
  const { run } = stack(Async.live(), Store.memory(), Exception.tryCatch());
  const unwrap = async (program: unknown) => Object(await run(program as never)).value;
  const through = async (body: string): Promise<Recording[]> => {
    await record(app, "/", { method: "POST", body });
    await unwrap(kept.save(saved.at(-1)!, {} as never));
    return await unwrap(kept.list({} as never));
  };

  const [split] = await through('€"😀\\ '.repeat(25_000));
  deepEqual(split, saved[0]);
  deepEqual(await faithful(app, JSON.stringify(split)), [500, "150000"]);
  await unwrap(Store.delete("recording:0.3:"));
  deepEqual(await unwrap(kept.list({} as never)), []);

  const [cut] = await through("x ".repeat(450_000));
  match((await replay(app, cut)).divergence!.message, /over the size cap/);
  ok(await unwrap(Store.get("recording:0.0:")) === undefined);
});
