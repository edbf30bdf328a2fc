/** What becomes of a reply that is changed or replaced on its way out. */
import assert from "node:assert/strict";
import { seq } from "@typelang/core";
import {
  bytes,
  createApp,
  fallback,
  html,
  json,
  layout,
  type Middleware,
  middleware,
  problem,
  type Reply,
  route,
  text,
} from "@typelang/core/server";
import { call, crash, defects, PARTIAL } from "../support/apps.ts";

function through(
  around: Middleware[],
  reply: () => Reply | Response,
  headers = {},
): Promise<Response> {
  const routes = [route("GET /", reply)];
  const app = createApp({ ...defects().options, routes, middleware: around, trustedProxies: 1 });
  return call(app, "GET /", headers);
}

const afterwards = (change: (reply: Reply) => Reply) =>
  middleware((_, next) => seq().let(() => next).return((reply) => change(reply)));

Deno.test("a stream is cancelled if its reply is replaced, and only then", async () => {
  const changes = [
    [() => text("other"), true],
    [() => crash(), true],
    [(reply: Reply) => reply.withHeaders({ "x-seen": "yes" }), false],
  ] as const;
  for (const wrap of [(body: ReadableStream) => new Response(body), bytes]) {
    for (const [change, expected] of changes) {
      let cancelled = false;
      const body = new ReadableStream({
        pull: (stream) => stream.close(),
        cancel: () => void (cancelled = true),
      }, { highWaterMark: 0 });
      await (await through([afterwards(change)], () => wrap(body))).text();
      assert.equal(cancelled, expected);
    }
  }
});

Deno.test("cookies go out in the order they were set, so the last of a name stands", async () => {
  const sent = async (reply: Reply) => {
    const { headers } = await through([], () => reply, { "x-forwarded-proto": "https" });
    return headers.getSetCookie().map((line) =>
      line.replace("; Path=/; HttpOnly; SameSite=Lax", "")
    );
  };
  const first = text("").withCookie("a", "1");
  assert.deepEqual(await sent(first.withCookie("a", "2").withCookie("a", "1")), [
    "a=2; Secure",
    "a=1; Secure",
  ]);
  assert.deepEqual(await sent(first.withCookie("a", "", { maxAge: 0, secure: true })), [
    "a=1; Secure",
    "a=; Max-Age=0; Secure",
  ]);
  assert.deepEqual(await sent(first.withHeaders({ "set-cookie": "a=raw" })), [
    "a=1; Secure",
    "a=raw",
  ]);
});

Deno.test("a new body does not go out under the old one's length or type", async () => {
  const page = layout(({ content }) => <main>{content}</main>);
  const wrapped = await through(
    [page],
    () => html(<p>a</p>, { headers: { "content-length": "8" } }),
  );
  assert.equal(wrapped.headers.get("content-length"), null);
  const refusal = json({}, {
    status: 400,
    headers: { "content-type": "application/vnd.api+json" },
  });
  const replaced = await through([fallback(() => <p>No</p>)], () => refusal, PARTIAL);
  assert.match(replaced.headers.get("content-type")!, /^text\/html/);
});

Deno.test("a problem whose route changes its status says so in its body", async () => {
  const response = await through([], () => problem(404, { detail: "Sold." }).withStatus(410));
  assert.deepEqual(await response.json(), {
    type: "about:blank",
    status: 410,
    title: "Gone",
    detail: "Sold.",
  });
});
