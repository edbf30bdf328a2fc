import assert from "node:assert/strict";
import {
  createApp,
  hx,
  json,
  layout,
  negotiate,
  problem,
  route,
  text,
} from "@typelang/core/server";
import { answer, call, PARTIAL } from "../support/apps.ts";

const total = negotiate({
  "application/json": () => json(12),
  "text/html": () => <p>12</p>,
  "text/csv": () => text("12"),
  "application/vnd.shop+json; v=2": () => json([12]),
});
const app = createApp({
  routes: [
    route("GET /", () => total),
    route("POST /", () => hx(total.withStatus(201).withCookie("a", "1"), { trigger: "saved" })),
    route("GET /gone", () => negotiate({ "text/csv": () => problem(410) })),
  ],
  middleware: [layout(({ content }) => <main>{content}</main>)],
});
const typeOf = async (line: string, accept?: string) =>
  (await call(app, line, accept === undefined ? {} : { accept })).headers.get("content-type")!
    .split(";")[0];

Deno.test("the type with the highest weight is sent, by the range that names it most closely", async () => {
  const chosen = {
    "": "application/json",
    "*/*": "application/json",
    "TEXT/CSV": "text/csv",
    "text/*": "text/html",
    "*/*, text/csv": "text/csv",
    "text/*, text/html;q=0": "text/csv",
    "text/html;q=0.5, text/csv ; Q = 0.51": "text/csv",
    "application/json;q=0.001, */*;q=0": "application/json",
    "text/html, image/gif, *; q=.2": "text/html",
    "text/csv;charset=utf-8": "text/csv",
    "text/csv;q=high, text/html;q=0.9": "text/csv",
    'text/plain;a="x, text/html, y", text/csv;q=0.1': "text/csv",
    "application/vnd.shop+json;v=2": "application/vnd.shop+json",
    "application/vnd.shop+json;v=3": "application/problem+json",
  };
  for (const [accept, type] of Object.entries(chosen)) {
    assert.equal(await typeOf("GET /", accept), type, accept);
  }
  assert.equal(await typeOf("GET /"), "application/json");
  assert.equal(await answer(app, "GET /", { ...PARTIAL, accept: "*/*" }), "200 <p>12</p>");
  assert.match(await answer(app, "GET /", { accept: "text/html" }), /<main><p>12/);
});

Deno.test("a negotiated reply varies by Accept, keeps its changes, and lists its types in a 406", async () => {
  const { status, headers } = await call(app, "POST /", { accept: "text/csv" });
  assert.equal(status, 201);
  assert.equal(headers.get("content-type"), "text/csv; charset=utf-8");
  assert.match(headers.get("vary")!, /\bAccept\b/);
  assert.ok(headers.has("set-cookie") && headers.has("hx-trigger"));
  assert.match(
    await answer(app, "GET /", { accept: "image/png" }),
    /^406 .*text\/html, text\/csv/,
  );
  assert.equal(await answer(app, "POST /", { accept: "image/png" }), "201 12");
  assert.equal(await typeOf("GET /gone", "text/csv"), "application/problem+json");
  assert.throws(() => negotiate({ "text/*": () => text("") }), /got "text\/\*"/);
});

Deno.test("an error is a page only for a client that would rather have one", async () => {
  const pages = ["text/html,*/*;q=0.8", "Text/HTML", "application/json, text/html", "text/*"];
  const data = ["*/*", "text/html;q=0", "application/json, text/html;q=0.9", "text/html-sandboxed"];
  for (const accept of pages) assert.equal(await typeOf("GET /none", accept), "text/html", accept);
  for (const accept of [...data, "text/html;q=0.1, */*", "image/png"]) {
    assert.equal(await typeOf("GET /none", accept), "application/problem+json", accept);
  }
});
