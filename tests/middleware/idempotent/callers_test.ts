/** Whose a key is, and who can read its reply. */
import {
  deepStrictEqual as deepEqual,
  match,
  notStrictEqual as notEqual,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { gen, pipe, provide } from "@typelang/core";
import {
  bearerAuth,
  idempotencyKey,
  idempotent,
  Identity,
  session,
} from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { type Context, json, middleware, text } from "@typelang/core/server";
import { eventually } from "../../support/wire.ts";
import {
  advice,
  cookieOf,
  insert,
  inTransaction,
  KEY,
  KEYED,
  placeOrder,
  said,
  Session,
  shop,
} from "./shop.ts";

const byToken = bearerAuth({
  verify: (token) => token !== "revoked" && { id: token.split(".")[0], token },
});
const byHeader = middleware(
  { provides: Identity.spec<string>() },
  ({ headers }, next) => pipe(next, provide(Identity.with(headers.get("x-user")!))),
);
const bearing = (token: string, key = KEY) => ({
  "idempotency-key": key,
  authorization: `Bearer ${token}`,
});

/** Each order in which the middleware that names the caller may stand. */
const around = (other: unknown) =>
  Object.entries({
    after: [other, idempotent()],
    before: [idempotent(), other],
    "before a transaction and": [idempotent(), inTransaction, other],
  });

for (const [order, middleware] of around(byToken)) {
  Deno.test(`listed ${order} authentication, a key is the Identity's, whatever its token`, async () => {
    await using app = await shop({ middleware });
    equal(await said(app.post(bearing("ada.1"))), "201 Order 1");
    equal(await said(app.post(bearing("bob.1"))), "201 Order 2");
    equal(await said(app.post(bearing("ada.2"))), "201 Order 1 again");
    equal((await app.post(bearing("revoked"))).status, 401);
    equal((await app.post(bearing("ada.1"), "other")).status, 422);
    deepEqual(app.defects, []);
  });
}

for (const [order, middleware] of around(byHeader)) {
  Deno.test(`listed ${order} an app's own authentication, callers do not share a key`, async () => {
    await using app = await shop({ middleware });
    const post = (user: string) => said(app.post({ "idempotency-key": "1", "x-user": user }));
    deepEqual(
      [await post("ada"), await post("bob"), await post("ada")],
      ["201 Order 1", "201 Order 2", "201 Order 1 again"],
    );
  });
}

Deno.test("the reply to a short key opens only with the same credentials", async () => {
  await using app = await shop({ middleware: [byToken, idempotent()] });
  await app.post(bearing("ada.1", "1"));
  equal(await said(app.post(bearing("ada.1", "1"))), "201 Order 1 again");
  deepEqual(await advice(app.post(bearing("ada.2", "1"))), [409, null, true]);
  equal(await app.orders(), 1);
});

Deno.test("the option caller says what stays the same about an Identity", async () => {
  const caller = ({ token }: { token: string }) => token.split(".")[1];
  await using app = await shop({ middleware: [byToken, idempotent({ caller })] });
  await app.post(bearing("ada.team"));
  equal(await said(app.post(bearing("bob.team"))), "201 Order 1 again");
});

const TOKEN = "tok_9f8e7d6c5b4a39281706";

function* account({ path }: Context) {
  if (path === "/orders") return yield* placeOrder;
  if (path === "/me") return text((yield* Session.get()).user ?? "nobody");
  if (path === "/visit") yield* Session.flash("Hello");
  else {
    yield* insert;
    yield* Session.login({ user: "ada" });
  }
  return json({ token: TOKEN });
}

for (const [order, middleware] of around(session(Session))) {
  Deno.test(`listed ${order} sessions, a repeated sign-up ends signed in, with any cookie`, async () => {
    for (const key of [KEY, "short"]) {
      for (const visited of [false, true]) {
        await using app = await shop({ middleware, work: account });
        const before = visited ? cookieOf(await app.post({}, "", "/visit")) : "";
        const signUp = (cookie: string) => app.post({ "idempotency-key": key, cookie }, "", "/up");
        const after = cookieOf(await signUp(before));
        deepEqual([cookieOf(await signUp(before)), cookieOf(await signUp(after))], [after, after]);
        equal(await said(app.post({ cookie: after }, "", "/me")), "200 ada");
        deepEqual([await app.orders(), app.defects], [1, []]);
      }
    }
  });

  Deno.test(`listed ${order} sessions, visitors do not share a key`, async () => {
    await using app = await shop({ middleware, work: account });
    const visitor = async () => ({ ...KEYED, cookie: cookieOf(await app.post({}, "", "/visit")) });
    const [ada, bob] = [await visitor(), await visitor()];
    equal(await said(app.post(ada)), "201 Order 1");
    equal(await said(app.post(bob)), "201 Order 2");
    equal(await said(app.post(KEYED)), "201 Order 3");
    equal(await said(app.post(ada)), "201 Order 1 again");
  });
}

Deno.test("a visitor who has got a session since the first try still gets its reply", async () => {
  await using app = await shop({ middleware: [session(Session), idempotent()], work: account });
  await app.post();
  const cookie = cookieOf(await app.post({}, "", "/visit"));
  equal(await said(app.post({ ...KEYED, cookie })), "201 Order 1 again");
});

Deno.test("strangers at two addresses do not share a short key", async () => {
  await using app = await shop();
  const from = (hostname: string, key: string) =>
    said(app.app.fetch(
      new Request("http://localhost/orders", {
        method: "POST",
        headers: { "idempotency-key": key },
      }),
      { remoteAddr: { hostname } } as never,
    ));
  deepEqual([await from("::1", "1"), await from("127.0.0.1", "1")], ["201 Order 1", "201 Order 2"]);
  await from("::1", KEY);
  equal(await from("127.0.0.1", KEY), "201 Order 3 again");
});

Deno.test("a route reads a key that is the caller's own, and the same in a fresh run", async () => {
  await using app = await shop({
    middleware: [byToken, idempotent()],
    work: () =>
      gen(function* () {
        return text((yield* idempotencyKey()) ?? "none");
      }),
  });
  const ada = await said(app.post(bearing("ada")));
  match(ada, /^200 [\da-f]{40}$/);
  equal(await said(app.post(bearing("ada"))), ada);
  notEqual(await said(app.post(bearing("bob"))), ada);
  equal(await said(app.post({ authorization: "Bearer ada" })), "200 none");
});

Deno.test("neither the store nor a recording has the key, the cookie or a token, and both replay", async () => {
  const kept: Recording[] = [];
  const list = (save: (recording: Recording) => unknown) => [
    recorder({ save, when: () => true }),
    session(Session),
    idempotent(),
  ];
  await using app = await shop({ middleware: list((each) => kept.push(each)), work: account });
  const first = await app.post(KEYED, "", "/up");
  await app.post(KEYED, "", "/up");
  await app.post({}, new URLSearchParams(KEYED), "/orders");
  await app.post({}, new URLSearchParams({ "idempotency-key": `${KEY}-2` }), "/orders");
  await eventually(() => kept.length === 4);

  const rows = await app.stored();
  const decoded = rows.flatMap(({ value }) => /^1:"(.*)"$/.exec(value)?.[1] ?? []).map(atob);
  equal(decoded.length, 3);
  const visible = JSON.stringify([rows, decoded, kept]);
  for (const secret of [KEY, TOKEN, cookieOf(first).slice(-43)]) {
    ok(!visible.includes(secret), secret);
  }

  await using elsewhere = await shop({ middleware: list(() => {}), work: account });
  const replayed = [];
  for (const recording of kept) {
    const { response, divergence } = await replay(elsewhere.app, recording);
    replayed.push([response?.status, divergence]);
  }
  deepEqual(replayed, [200, 200, 422, 201].map((status) => [status, undefined]));
  equal(await elsewhere.orders(), 0);
});
