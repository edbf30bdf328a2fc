/** What a reply in `errors` can use, and what is said of work that the types could not see. */
import assert from "node:assert/strict";
import {
  defineInterface,
  err,
  Exception,
  Log,
  op,
  pipe,
  provide,
  Resource,
  seq,
} from "@typelang/core";
import { defineSession, session } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  bytes,
  createApp,
  group,
  json,
  middleware,
  perApp,
  problem,
  redirect,
  route,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { answer, call, crash, defects } from "../support/apps.ts";
import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { recorder } from "@typelang/core/replay";
import { eventually } from "../support/wire.ts";

const soldOut = route("POST /buy", () => Exception.fail({ tag: "SoldOut", sku: "tea" }));

Deno.test("an error's reply uses the session around the route that failed", async () => {
  const Session = defineSession<{ name: string }>();
  const notices = route("GET /", function* () {
    return json(yield* Session.takeFlashes());
  });
  const app = createApp({
    routes: [group("", [session(Session)], [soldOut, notices]), route("GET /up", () => text(""))],
    errors: {
      *SoldOut({ sku }) {
        yield* Session.flash(`No ${sku} left`);
        return redirect("/");
      },
    },
  });
  const cookie = (await call(app, "POST /buy")).headers.getSetCookie()[0].split(";")[0];
  assert.equal(await answer(app, "GET /", { cookie }), '200 ["No tea left"]');
});

Deno.test("an error's reply uses the store, whose outage gets its default reply", async () => {
  const app = createApp({
    routes: [soldOut],
    errors: {
      SoldOut: ({ sku }) =>
        seq().let(() => Store.increment(sku)).return(({ count }) => json(count, { status: 409 })),
    },
  });
  assert.equal(await answer(app, "POST /buy"), "409 1");
  const down = () => err({ tag: "StoreUnavailable", cause: "down" } as never);
  const broken = { get: down, set: down, delete: down, increment: down, compareAndSet: down };
  assert.match(await answer(app.with(Store.handler(broken)), "POST /buy"), /^503/);
});

Deno.test("after a failed setup, the reply sets up only the later handlers that it uses", async () => {
  const log: string[] = [];
  const part = <const Name extends string>(name: Name) =>
    defineInterface(name, { get: op<() => string>() });
  const [Db, Words, Lock] = [part("Db"), part("Words"), part("Lock")];
  const opening = (name: string) => ({
    setup: () => Resource.acquire(() => log.push(`open ${name}`), () => log.push(`close ${name}`)),
    operations: () => ({ get: () => Promise.resolve(name) }),
  });
  const app = createApp({
    routes: [route("GET /", () => text("up"))],
    handlers: [
      Db.handlerWith({ ...opening("db"), setup: () => Exception.fail({ tag: "DbDown" }) }),
      Lock.handlerWith(opening("lock")),
      Words.handlerWith(opening("words")),
    ],
    errors: {
      *DbDown() {
        return text(`${yield* Words.get()} ${yield* Words.get()}`, { status: 503 });
      },
    },
  });
  assert.equal(await answer(app, "GET /"), "503 words words");
  assert.deepEqual(log, ["open words", "close words"]);
});

Deno.test("work that a type hid is a 500 that names the route, the operation and the cause", async () => {
  const Mail = defineInterface("Mail", { send: op<() => void>() });
  const Namesake = defineInterface("Store", { products: op<() => void>() });
  const Outbox = defineInterface("Outbox", { flush: op<() => void>() });
  const outbox = Outbox.handler({ flush: (): unknown => Mail.send() });
  const hidden: [() => void, RegExp][] = [
    [() => Mail.send(), /Mail\.send: it has no handler .* deno check shows.* such as any/],
    [() => Exception.fail({ tag: "Lost" }), /"Lost": errors has no reply for it\. Likely cause/],
    [() => Namesake.products(), /Store\.products: .* two capabilities are named Store/],
    [() => Outbox.flush(), /Mail\.send: .* the handler for Outbox, which can use only those/],
  ];
  for (const [step, message] of hidden) {
    const { seen, options } = defects();
    const routes = [route("GET /:id", () => seq().do(step).return(() => text("")))];
    const app = createApp({ routes, handlers: [outbox], ...options });
    assert.match(await answer(app, "GET /7"), /^500/);
    assert.match(seen[0], message);
    assert.match(seen[0], /The route is GET \/:id$/);
  }
});

Deno.test("a request refused before routing passes over `always` middleware that lacks a provider", async () => {
  const Tenant = defineInterface("Tenant", { name: op<() => string>() });
  const handler = Tenant.handler({ name: () => "acme" });
  const tenant = middleware({ provides: Tenant.spec }, (_, next) => pipe(next, provide(handler)));
  const stamp = middleware({ always: true }, function* (_, next) {
    return (yield* next).withHeaders({ "x-tenant": yield* Tenant.name() });
  });
  const { seen, options } = defects();
  const app = createApp({ routes: [], middleware: [tenant, stamp], ...options });
  assert.equal((await call(app, "GET /")).headers.get("x-tenant"), "acme");
  assert.match(await answer(app, "GET /%ff"), /^400/);
  assert.deepEqual(seen, []);
});

Deno.test("json sends a bigint as the string that its schema describes", async () => {
  const row = { id: 2n ** 64n, tags: {}, secret: "s" };
  const response = Schema.Struct({ id: Schema.BigInt });
  const app = createApp({
    routes: [route("GET /a", () => json(row)), route("GET /b", { response }, () => json(row))],
  });
  const id = '"id":"18446744073709551616"';
  assert.equal(await answer(app, "GET /a"), `200 {${id},"tags":{},"secret":"s"}`);
  assert.equal(await answer(app, "GET /b"), `200 {${id}}`);
});

Deno.test("the app's Log gets the defects of a body, an error page and the recorder", async () => {
  const log: string[] = [];
  const sink = Log.to(({ error }) => error && log.push((error as Error).message));
  for (const handler of [sink, perApp(Log.spec, () => sink)]) {
    const app = createApp({
      routes: [route("GET /", () => bytes(new ReadableStream({ pull: () => crash("body") })))],
      middleware: [
        recorder({ when: (_, { path }) => path === "/saved", save: () => crash("disk") }),
      ],
      handlers: [handler],
      errorPage: () => crash("page"),
    });
    await answer(app, "GET /").catch(() => {});
    await answer(app, "GET /missing", { accept: "text/html" });
    await answer(app, "GET /saved");
    await eventually(() => log.length === 3);
    deepEqual(log.splice(0), ["body", "page", "Cannot save a recording: disk"]);
  }
});

Deno.test("an app's own BadRequest is mapped, and is never a 200 if the types are bypassed", async () => {
  const own = route("GET /", () => Exception.fail({ tag: "BadRequest", why: "odd" }));
  const mapped = createApp({
    routes: [own],
    errors: { BadRequest: ({ why }) => text(why, { status: 400 }) },
  });
  assert.equal(await answer(mapped, "GET /"), "400 odd");
  const unmapped = createApp({ ...defects().options, routes: [own as never] });
  assert.equal((await call(unmapped, "GET /")).status, 500);
  assert.throws(() => problem(undefined as never), /status .* got undefined/);
});
