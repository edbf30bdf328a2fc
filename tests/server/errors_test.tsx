import assert from "node:assert/strict";
import { Async, Exception, pipe, seq } from "@typelang/core";
import { createApp, middleware, problem, route, text } from "@typelang/core/server";
import { answer, call, crash, defects, PARTIAL } from "../support/apps.ts";

const BROWSER = { accept: "text/html,*/*" };
const marking = middleware((_, next) =>
  seq().let(() => next).return((reply) => reply.withHeaders({ "x-saw": `${reply.status}` }))
);

Deno.test("a defect is a 500 with a request id, logged once, and no client forges a line", async () => {
  const app = createApp({
    routes: [route("GET /:text", ({ params }) => crash(`password ${params.text}`))],
    middleware: [marking, marking],
  });
  const entries: string[] = [];
  const { error } = console;
  console.error = (entry) => void entries.push(entry);
  const response = await call(app, "GET /%0ADefect%20in%0D%1B[2J%C2%85%E2%80%A8%25s")
    .finally(() => console.error = error);
  const { requestId, ...rest } = await response.json();
  assert.deepEqual(rest, { type: "about:blank", status: 500, title: "Internal Server Error" });
  assert.deepEqual([response.headers.get("x-saw"), entries.length], ["500", 1]);
  assert.ok(entries[0].includes(`(request ${requestId})`));
  assert.match(entries[0], /errors_test\.tsx:\d+/);
  assert.doesNotMatch(entries[0].replaceAll("\n  ", ""), /[\p{Cc}\u2028]/u);
});

Deno.test("an error is JSON for programs, and HTML for browsers and htmx", async () => {
  const app = createApp({ routes: [route("GET /", () => problem(409, { detail: "<taken>" }))] });
  const plain = await call(app, "GET /");
  assert.equal(plain.headers.get("content-type"), "application/problem+json");
  assert.match(plain.headers.get("vary")!, /Accept.*HX-Request/);
  for (const headers of [BROWSER, PARTIAL]) {
    assert.match(await answer(app, "GET /", headers), /^409 <div.*<p>&lt;taken&gt;<\/p>/);
  }
});

Deno.test("errorPage draws 404, 405 and 500, and the default stands in if it throws", async () => {
  const { seen, options } = defects();
  const app = createApp({
    routes: [route("GET /bug", () => crash()), route("GET /tea", () => problem(418))],
    errorPage: ({ status }, { path }) =>
      status === 418 ? crash("page") : <h1>{status} at {path}</h1>,
    ...options,
  });
  assert.equal(await answer(app, "GET /none", BROWSER), "404 <h1>404 at /none</h1>");
  assert.equal(await answer(app, "PUT /bug", BROWSER), "405 <h1>405 at /bug</h1>");
  assert.equal(await answer(app, "GET /bug", BROWSER), "500 <h1>500 at /bug</h1>");
  assert.match(await answer(app, "GET /tea", BROWSER), /^418 <div class="problem"/);
  assert.deepEqual(seen, ["crashed", "page"]);
});

Deno.test("a failure gets its mapped reply before middleware sees it", async () => {
  const late = seq().do(() => Async.sleep(1e9)).return(() => text(""));
  const slow = route("GET /slow", () => pipe(late, Async.timeout(1)));
  const app = createApp({
    routes: [route("GET /", () => Exception.fail({ tag: "Gone", id: 7 })), slow],
    middleware: [marking],
    errors: { Gone: ({ id }, { path }) => text(`${id} ${path}`, { status: 410 }) },
  });
  assert.equal(await answer(app, "GET /"), "410 7 /");
  assert.equal((await call(app, "GET /slow")).headers.get("x-saw"), "504");
});

Deno.test("trouble on the error path itself still ends in one 500", async () => {
  const failing = route("GET /", () => Exception.fail({ tag: "A" }));
  const mappers: [() => never, RegExp][] = [
    [() => crash("mapper"), /mapper/],
    [() => Exception.fail({ tag: "A" }) as never, /the error "A"/],
    [() => undefined as never, /Cannot send undefined/],
  ];
  for (const [A, reason] of mappers) {
    const { seen, options } = defects();
    const app = createApp({ routes: [failing], errors: { A }, ...options });
    assert.match(await answer(app, "GET /"), /^500/);
    assert.equal(seen.length, 1);
    assert.match(seen[0], reason);
  }
  for (const thrown of [undefined, null, "text", Object.freeze(new Error()), Object.create(null)]) {
    const throwing = route("GET /", (): Response => {
      throw thrown;
    });
    assert.match(await answer(createApp({ routes: [throwing], onDefect() {} }), "GET /"), /^500/);
  }
});

Deno.test("a handler that cannot be set up is a 500 that `always` middleware still sees", async () => {
  const { seen, options } = defects();
  const always = middleware(
    { always: true },
    (_, next) => seq().let(() => next).return((reply) => reply.withHeaders({ "x-a": "1" })),
  );
  const app = createApp({
    routes: [route("GET /", () => text(""))],
    middleware: [always],
    handlers: () => [crash("no pool") as ReturnType<typeof Async.live>],
    ...options,
  });
  const { status, headers } = await call(app, "GET /");
  assert.deepEqual([status, headers.get("x-a"), seen], [500, "1", ["no pool"]]);
});
