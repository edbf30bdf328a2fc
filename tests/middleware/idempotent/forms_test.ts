/** The hidden field, and reading a body ahead of its route. */
import {
  deepStrictEqual as deepEqual,
  match,
  notStrictEqual as notEqual,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { Async } from "@typelang/core";
import { idempotencyField, idempotent } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import {
  type Context,
  createApp,
  html,
  json,
  middleware,
  route,
  text,
} from "@typelang/core/server";
import { call, defects } from "../../support/apps.ts";
import { eventually } from "../../support/wire.ts";
import { insert, inTransaction, KEY, KEYED, said, shop } from "./shop.ts";

function multipart(fields: Record<string, string | File>): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return form;
}

const urlEncoded = (fields: Record<string, string>) => new URLSearchParams(fields);

for (const encode of [urlEncoded, multipart]) {
  Deno.test(`${encode.name}: the field is the key, yields to the header, and is not the route's`, async () => {
    await using app = await shop({
      route: { body: Schema.Record(Schema.String, Schema.String) },
      *work({ body }) {
        yield* insert;
        return json(body as never);
      },
    });
    const post = (headers: Record<string, string>, key: string, title = "Tea") =>
      said(app.post(headers, encode({ "idempotency-key": key, title })));
    equal(await post({}, KEY), '200 {"title":"Tea"}');
    equal(await post({}, KEY), '200 {"title":"Tea"} again');
    equal(await post(KEYED, "another"), '200 {"title":"Tea"} again');
    match(await post({}, KEY, "Milk"), /^422/);
    equal(await post({}, ""), '200 {"title":"Tea"}');
    equal(await app.orders(), 2);
  });
}

const LARGE = 3 * 1024 * 1024;
const limits = { bodyBytes: 2 * LARGE };
const upload = (last: string, fields: Record<string, string> = KEYED) =>
  multipart({ ...fields, file: new File(["a".repeat(LARGE), last], "a.txt") });

Deno.test("a large upload reaches its route whole, and counts to its last byte", async () => {
  const directory = await Deno.makeTempDir();
  for (const uploadDir of [undefined, directory]) {
    await using app = await shop({
      middleware: [inTransaction, idempotent()],
      route: { body: Schema.Struct({ file: Schema.File }), limits, uploadDir },
      *work({ body }) {
        yield* insert;
        const contents = yield* Async.compute(() => (body as never as { file: File }).file.text());
        return text(`${contents.length}`);
      },
    });
    equal(await said(app.post({}, upload("b"))), `200 ${LARGE + 1}`);
    equal(await said(app.post({}, upload("b"))), `200 ${LARGE + 1} again`);
    equal((await app.post({}, upload("c"))).status, 422);
    equal(await said(app.post({}, upload("c", {}))), `200 ${LARGE + 1}`);
  }
  await Deno.remove(directory);
});

Deno.test("a route with no schema reads its body as always, on a real server too", async () => {
  const readers = {
    form: ({ body }: Context) => body.form(),
    platform: ({ request }: Context) => Async.compute(() => request.formData()),
  };
  for (const [name, read] of Object.entries(readers)) {
    await using app = await shop({
      route: { limits },
      *work(context) {
        const form = yield* read(context);
        yield* insert;
        return text(`${(form.get("file") as File).size} ${form.has("idempotency-key")}`);
      },
    });
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      app.app.fetch,
    );
    const post = (body: FormData) =>
      fetch(`http://127.0.0.1:${server.addr.port}/a`, { method: "POST", body });
    const reply = `200 ${LARGE + 1} ${name === "platform"}`;
    const first = await post(upload("b"));
    equal(first.headers.get("content-length"), `${reply.length - 4}`);
    equal(await said(first), reply);
    equal(await said(post(upload("b"))), `${reply} again`);
    equal(await said(post(upload("b", {}))), `200 ${LARGE + 1} false`);
  }
});

Deno.test("the field is found after a middleware has read the form", async () => {
  const reading = middleware(function* ({ body }, next) {
    yield* body.form();
    return yield* next;
  });
  await using app = await shop({ middleware: [reading, idempotent()] });
  await app.post({}, urlEncoded(KEYED));
  equal(await said(app.post({}, urlEncoded(KEYED))), "201 Order 1 again");
});

Deno.test("a body that cannot be read gets the route's own refusal", async () => {
  await using app = await shop({ route: { body: Schema.Struct({}), limits: { bodyBytes: 20 } } });
  const broken = { ...KEYED, "content-type": "multipart/form-data; boundary=x" };
  equal((await app.post(broken, "nonsense")).status, 400);
  equal((await app.post(KEYED, urlEncoded({ a: "a".repeat(30) }))).status, 413);
  equal(await said(app.post(KEYED, urlEncoded({}))), "201 Order 1");
});

Deno.test("a page with the field has a new key each time, is never cached, and replays", async () => {
  const kept: Recording[] = [];
  const { seen, options } = defects();
  const page = route("GET /", function* ({ query }) {
    return html(yield* idempotencyField())
      .withHeaders({ "cache-control": query.get("cache") ?? undefined });
  });
  await using app = createApp({
    routes: [page],
    middleware: [recorder({ save: (each) => kept.push(each), when: () => true })],
    ...options,
  });
  const [first, second] = [await call(app, "GET /"), await call(app, "GET /")];
  const field = await first.text();
  match(field, /^<input type="hidden" name="idempotency-key" value="[\da-f-]{36}">$/);
  notEqual(await second.text(), field);
  deepEqual([first.headers.get("cache-control"), seen], ["private, no-store", []]);

  await eventually(() => kept.length === 2);
  ok(!JSON.stringify(kept).includes(field.slice(-38, -2)));
  equal((await replay(app, kept[0])).divergence, undefined);

  const cached = await call(app, "GET /?cache=max-age=60");
  equal(cached.headers.get("cache-control"), "private, no-store");
  match(seen[0], /Cannot send Cache-Control "max-age=60": the page has an idempotencyField/);
});
