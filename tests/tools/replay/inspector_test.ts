import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, Exception, stack } from "@typelang/core";
import {
  bearerAuth,
  csrf,
  defineSession,
  logger,
  rateLimit,
  session,
  timeout,
} from "@typelang/core/middleware";
import { inspector, recorder, type Recording, recordings } from "@typelang/core/replay";
import {
  type App,
  createApp,
  group,
  layout,
  middleware,
  raw,
  route,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { everyone } from "../../support/apps.ts";
import { Board } from "../../../tools/dev/board.ts";
import { frontOf } from "../../../tools/dev/front.ts";
import { toCompiled } from "../../../server/app/create_app.ts";
import { ask, listen } from "../../support/wire.ts";
import { checkout, liveShop } from "./fixtures/shop.ts";
import { faithful, QUIET, tempFolder } from "./rig.ts";

type Options = Partial<Parameters<typeof inspector<ReturnType<typeof middleware<Response>>[]>>[0]>;

function shop(options: Options = {}, kept = recordings.store(), prefix = ""): App {
  return createApp({
    routes: [
      checkout(false),
      group(prefix, [], [inspector({ recordings: kept, auth: [everyone], ...options })]),
    ],
    middleware: [
      recorder({ save: kept.save, when: () => true }),
      layout(({ content }) => raw(`<html><nav></nav>${content}</html>`)),
    ],
    handlers: [Async.virtual(), ...QUIET.handlers, liveShop],
    onDefect: QUIET.onDefect,
  });
}

const HERE = { remoteAddr: { hostname: "127.0.0.1" } };
const visit = (app: App, path: string, init?: RequestInit, connection = HERE) =>
  app.fetch(new Request(`http://localhost${path}`, init), connection);
const page = async (...args: Parameters<typeof visit>) => await (await visit(...args)).text();

/** Makes a request fail, and gives the path of its page. */
async function failed(app: App, base = "/_inspector", headers = {}): Promise<string> {
  const body = new URLSearchParams({ user: "ada", password: "correct horse" });
  await visit(app, "/checkout", { method: "POST", body, headers });
  return (await visit(app, `${base}/latest`, { headers })).headers.get("location")!;
}

Deno.test("with no auth, it is closed even to this machine, which may be a proxy", async () => {
  const app = shop({ auth: undefined });
  await using server = listen(app);
  const lines = ["GET ", "GET /latest", "GET /a", "GET /a/download", "POST /a/replay"];
  for (const line of lines.map((line) => line.replace(" ", " /_inspector"))) {
    equal((await ask(server, line, { host: "127.0.0.1" })).status, 403, line);
  }
});

Deno.test("in development mode, only a direct request to a loopback Host needs no auth", async () => {
  await using project = await tempFolder();
  const answer = frontOf(toCompiled(shop({ auth: undefined })), new Board(), project.path);
  const statusFor = async (headers: Record<string, string>, connection = HERE) => {
    const request = new Request(`http://${headers.host ?? "localhost"}/_inspector`, { headers });
    return (await answer(request, connection as never)).status;
  };
  for (const host of ["localhost", "LOCALHOST:8080", "127.0.0.1:1", "[::1]:80"]) {
    equal(await statusFor({ host }), 200, host);
  }
  const indirect: Record<string, string>[] = [
    { host: "shop.example" },
    { host: "localhost.shop.example" },
    { host: "127.0.0.1.shop.example" },
    { "x-forwarded-for": "127.0.0.1" },
    { "x-forwarded-host": "shop.example" },
    { forwarded: "for=192.0.2.1" },
    { "x-real-ip": "192.0.2.1" },
    { via: "1.1 proxy" },
  ];
  for (const headers of indirect) equal(await statusFor(headers), 403);
  equal(await statusFor({}, { remoteAddr: { hostname: "192.0.2.1" } }), 403);
});

Deno.test("auth decides who may look, from anywhere", async () => {
  const app = shop({ auth: [bearerAuth({ token: "sesame" })] });
  const far = { remoteAddr: { hostname: "192.0.2.1" } };
  equal((await visit(app, "/_inspector")).status, 401);
  const headers = { authorization: "Bearer sesame" };
  equal((await visit(app, "/_inspector", { headers }, far)).status, 200);
  const limit = rateLimit({ limit: 9, windowMs: 999 });
  const letAllIn = [limit, logger(), csrf(), timeout(9), session(defineSession())];
  for (const auth of [[], letAllIn]) {
    throws(() => shop({ auth } as never), /auth must list at least one middleware that asks/);
  }
});

Deno.test("another site cannot press Replay", async () => {
  const app = shop();
  const path = `${await failed(app)}/replay`;
  const foreign = [["sec-fetch-site", "cross-site"], ["origin", "http://other.example"]];
  for (const header of foreign) {
    equal((await visit(app, path, { method: "POST", headers: [header] })).status, 403);
  }
  match(
    await page(app, path, { method: "POST" }),
    /No divergence.*The status is 500, as recorded/s,
  );
});

Deno.test("its links hold under any prefix, and its own requests are not recorded", async () => {
  const app = shop({ prefix: "/runs" }, recordings.store(), "/teams/a b");
  const here = await failed(app, "/teams/a%20b/runs");
  for (const [, href] of (await page(app, here)).matchAll(/href="([^"]*)"/g)) {
    match(href, /^\/teams\/a%20b\/runs/);
    equal((await visit(app, href)).status, 200, href);
  }
  equal((await page(app, "/teams/a%20b/runs")).match(/<li>/g)!.length, 1);
});

Deno.test("a download replays, and recorded text stays text", async () => {
  const app = shop();
  const here = await failed(app);
  equal((await faithful(app, await page(app, `${here}/download`)))[0], 500);
  for (const step of ["2", "-1", "1e9", "x", "2.5"]) {
    const shown = await page(app, `${here}?step=${step}`);
    match(shown, /&lt;b&gt;jam/);
    doesNotMatch(shown, /<b>jam|correct.horse|<nav>| style=/);
  }
});

Deno.test("visitors see only their own runs, inside the app's layout", async () => {
  const kept = recordings.store({ owner: ({ cookies }) => cookies.get("visitor"), limit: 2 });
  const app = shop({ embedded: true, auth: [middleware((_, next) => next)] }, kept);
  const [ada, bob] = [{ cookie: "visitor=ada-0123456789" }, { cookie: "visitor=bob-0123456789" }];
  const oldest = await failed(app, "/_inspector", ada);
  await failed(app, "/_inspector", ada);
  const here = await failed(app, "/_inspector", ada);
  match(await page(app, here, { headers: ada }), /<nav><\/nav><link rel="stylesheet"/);
  equal((await visit(app, oldest, { headers: ada })).status, 404);
  for (const headers of [bob, {}]) {
    match(await page(app, "/_inspector", { headers }), /Nothing has been recorded/);
    const tries = [[here, "GET"], [`${here}/download`, "GET"], [`${here}/replay`, "POST"]];
    const replies = tries.map(([path, method]) => visit(app, path, { method, headers }));
    deepEqual((await Promise.all(replies)).map(({ status }) => status), [404, 404, 404]);
  }
});

Deno.test("a damaged file gets a page that says what is wrong with it", async () => {
  await using folder = await tempFolder();
  const app = shop({}, recordings.folder(folder.path));
  const here = await failed(app);
  const file = `${folder.path}/${here.split("/").at(-1)}.json`;
  for (const [content, cause] of [["{", /cut short/], ['{"version":4}', /version 4/]] as const) {
    await Deno.writeTextFile(file, content);
    const response = await visit(app, here);
    equal(response.status, 422);
    match(await response.text(), cause);
  }
});

Deno.test("a recording of another version in the store hides no other", async () => {
  const store = Store.memory();
  const app = shop().with(store);
  const here = await failed(app);
  await stack(Async.virtual(), store, Exception.tryCatch())
    .run(Store.set("recording:5:", '{"version":4}'));
  match(await page(app, "/_inspector"), new RegExp(here));
});

Deno.test("a failed request opens at its last answer, and says where it threw", async () => {
  const app = shop();
  const here = await failed(app);
  const opened = await page(app, here);
  match(opened, /<summary><code>at [^<]*fixtures\/shop\.ts:\d+/);
  match(opened, /aria-current="step"[^]{0,400}?<b>Shop\./);
  doesNotMatch(opened, /Step 1 of/);
});

Deno.test("the latest recording is that of the request just answered, though it is saved later", async () => {
  const kept: Recording[] = [];
  const save = (each: Recording) =>
    new Promise((done) => setTimeout(() => done(kept.push(each)), 30));
  await using app = shop({}, { save, list: () => kept, load: () => undefined } as never);
  await using server = listen(app);
  await ask(server, "GET /missing");
  const { headers } = await ask(server, "GET /_inspector/latest");
  equal(headers.get("location"), `/_inspector/${kept[0]?.id}`);
});

Deno.test("Replay says when its error came from the recording, and not when today's code threw it", async () => {
  const kept = recordings.store();
  const app = createApp({
    routes: [
      route("GET /step", () => Async.try(() => text(JSON.parse("{")))),
      route("GET /code", function* () {
        return text(JSON.parse(yield* Async.try(() => "{")));
      }),
      inspector({ recordings: kept, auth: [everyone] }),
    ],
    middleware: [recorder({ save: kept.save })],
    onDefect: () => {},
  });
  const send = (path: string, method = "GET") =>
    app.fetch(new Request(`http://localhost${path}`, { method }));
  const replayOf = async (path: string) => {
    await send(path);
    const here = (await send("/_inspector/latest")).headers.get("location");
    return await (await send(`${here}/replay`, "POST")).text();
  };
  match(await replayOf("/step"), /It threw SyntaxError.*came from the recording.*step \d was not/s);
  const today = await replayOf("/code");
  match(today, /It threw SyntaxError/);
  equal(today.includes("came from the recording"), false);
});
