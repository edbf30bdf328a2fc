import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, Exception, seq } from "@typelang/core";
import { staticFiles } from "@typelang/core/middleware";
import { recorder, type Recording, recordings } from "@typelang/core/replay";
import { createApp, group, route, text } from "@typelang/core/server";
import { ask, eventually, listen } from "../../support/wire.ts";
import { rig, tempFolder } from "./rig.ts";

const status = route(
  "GET /:status",
  ({ params }) => text("body", { status: Number(params.status) }),
);
const get = (path: string) => new Request(`http://localhost${path}`);

Deno.test("only a 5xx is kept by default, and only where the recorder applies", async () => {
  const kept: Recording[] = [];
  const watched = group("/in", [recorder({ save: (recording) => kept.push(recording) })], [status]);
  const app = createApp({ routes: [watched, route("GET /out", () => text("", { status: 500 }))] });
  for (const path of ["/in/200", "/in/404", "/in/500", "/out", "/in/503"]) {
    await app.fetch(get(path));
  }
  deepEqual(kept.map(({ response }) => response.status), [500, 503]);
});

Deno.test("a failure to record is reported, and the response is as ever", async () => {
  const full = () => {
    throw new Error("The disk is full");
  };
  const troubles = [
    { save: full },
    { save: () => Promise.resolve().then(full) },
    { save: () => Async.try(full) },
    { save: () => Exception.fail({ tag: "Full", message: "The disk is full" }) },
    { save: () => {}, when: full },
  ];
  for (const options of troubles) {
    const reported: unknown[] = [];
    const onDefect = (error: unknown) => void reported.push(error);
    const app = createApp({ routes: [status], middleware: [recorder(options)], onDefect });
    const response = await app.fetch(get("/503"));
    deepEqual([response.status, await response.text()], [503, "body"]);
    await eventually(() => reported.length === 1);
    match(`${reported}`, /Cannot save a recording: The disk is full/);
  }
});

Deno.test("a save that never ends holds up no response", async () => {
  const middleware = [recorder({ save: () => new Promise(() => {}) })];
  equal((await createApp({ routes: [status], middleware }).fetch(get("/500"))).status, 500);
});

Deno.test("over a socket, a route's own Response is recorded and keeps its length", async () => {
  const { recorder, next } = rig();
  const own = route("GET /", () => Response.json({ own: true }, { status: 502 }));
  await using server = listen(createApp({ routes: [own], middleware: [recorder] }));
  const file = next();
  const { headers, body } = await ask(server, "GET /");
  deepEqual([headers.get("content-length"), body], ["12", '{"own":true}']);
  const { request, response } = JSON.parse(await file);
  deepEqual([request.ip, response.body], ["127.0.0.1", body]);
});

Deno.test("a static file is served as ever under a recorder", async () => {
  const { recorder, record } = rig();
  const root = new URL("fixtures/", import.meta.url);
  const app = createApp({ routes: [], middleware: [recorder, staticFiles({ root })] });
  const { body } = await record(app, "/version_1.json");
  equal(body, await Deno.readTextFile(new URL("version_1.json", root)));
});

Deno.test("a fetched body that never ends can still be cancelled", async () => {
  const { recorder, record } = rig();
  let cancelled = false;
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(65_536)),
    cancel: () => void (cancelled = true),
  });
  const peek = route("GET /", () =>
    seq().let(() => Async.try(() => new Response(endless)))
      .tap((response) => Async.await(() => response.body!.cancel())).return(() => text("done")));
  const { body } = await record(createApp({ routes: [peek], middleware: [recorder] }));
  deepEqual([body, cancelled], ["done", true]);
});

Deno.test("a request full of look-alike secrets is dropped, not saved in the clear", async () => {
  const { recorder, saved } = rig();
  const reported: unknown[] = [];
  const app = createApp({
    routes: [route("POST /", ({ body }) => seq().let(() => body.text()).return(() => text("")))],
    middleware: [recorder],
    onDefect: (error) => void reported.push(error),
  });
  const secrets = Array.from({ length: 500 }, (_, n) => `token=${"a".repeat(n + 8)}b`);
  await app.fetch(
    new Request("http://localhost/", {
      method: "POST",
      body: `${secrets.join("&")}&x=${"a".repeat(9000)}`,
    }),
  );
  await app.idle();
  equal(saved.length, 0);
  match(`${reported}`, /Cannot save a recording: it has too many secrets to redact/);
});

Deno.test("bad options stop start-up", () => {
  const save = () => {};
  throws(() => recorder({} as never), /save must be a function, got undefined/);
  throws(() => recorder({ save, maxBytes: NaN }), /maxBytes must be 1 or more, got NaN/);
  throws(() => recorder({ save, redact: [""] }), /redact must list names/);
  throws(
    () => recordings.folder("x", { maxFiles: 0 }),
    /maxFiles must be a whole number, 1 or more, got 0/,
  );
  throws(() => recordings.folder(""), /path is empty/);
  throws(
    () => recordings.store({ limit: 1.5 }),
    /limit must be a whole number, 1 or more, got 1.5/,
  );
});

async function made(count: number): Promise<readonly Recording[]> {
  const { recorder, record, saved } = rig();
  const app = createApp({ routes: [status], middleware: [recorder] });
  for (let n = 0; n < count; n++) await record(app, `/${500 + n}`);
  return saved;
}

Deno.test("a folder keeps its newest files, for their owner alone, and leaves others be", async () => {
  await using temp = await tempFolder();
  await Deno.writeTextFile(`${temp.path}/notes.json`, "mine");
  const folder = recordings.folder(temp.path, { maxFiles: 3 });
  const all = await made(8);
  await Promise.all(all.map((recording) => folder.save(recording)));
  deepEqual(await folder.list(), all.slice(-3).reverse());
  equal([...Deno.readDirSync(temp.path)].length, 4);
  if (Deno.build.os !== "windows") {
    equal(Deno.statSync(`${temp.path}/${all[7].id}.json`).mode! & 0o777, 0o600);
  }
  deepEqual([await folder.load(all[0].id), await folder.load("notes")], [undefined, undefined]);
});

Deno.test("a folder keeps to its size, and a damaged file hides no other", async () => {
  await using temp = await tempFolder();
  const all = await made(4);
  const path = new URL(`file://${temp.path}/not/yet/there`);
  const folder = recordings.folder(path, {
    maxBytes: Math.ceil(JSON.stringify(all[0]).length * 2.5),
  });
  deepEqual(await folder.list(), []);
  for (const recording of all) await folder.save(recording);
  equal((await folder.list()).length, 2);
  await Deno.writeTextFile(new URL(`${path}/${all[3].id}.json`), "{");
  deepEqual(await folder.list(), [all[2]]);
  await rejects(folder.load(all[3].id), /it is not JSON/);
  await rejects(recordings.folder(path, { maxBytes: 9 }).save(all[0]), /maxBytes is 9/);
  ok(await folder.load(all[2].id));
});
