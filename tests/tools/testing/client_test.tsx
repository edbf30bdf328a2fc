import {
  deepStrictEqual as deepEqual,
  match,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, gen, pipe, Resource, Stream } from "@typelang/core";
import {
  afterReply,
  bytes,
  createApp,
  json,
  redirect,
  route,
  sse,
  text,
} from "@typelang/core/server";
import { client } from "@typelang/core/testing";
import { crash, defects } from "../../support/apps.ts";

const echo = route("ALL /echo", function* ({ method, headers, body, query, ip, htmx }) {
  const type = headers.get("content-type")?.split(";")[0];
  const sent = type?.includes("form")
    ? [...yield* body.form()].map(([name, value]) =>
      `${name}=${value instanceof File ? `${value.name}:${value.size}` : value}`
    )
    : yield* body.text();
  return json({ method, type, sent, query: `${query}`, ip, htmx });
});
const routes = [
  echo,
  route(
    "GET /set",
    ({ query }) =>
      new Response(null, { headers: query.getAll("c").map((each) => ["set-cookie", each]) }),
  ),
  route("GET /cookies/*rest", ({ headers }) => text(headers.get("cookie") ?? "")),
  route("ALL /go/:status", ({ params, query }) =>
    new Response(null, {
      status: +params.status,
      headers: { location: query.get("to") ?? "/go/302", "set-cookie": "hop=1; Path=/" },
    })),
  route(
    "POST /done",
    ({ htmx }) =>
      htmx.request ? text("").withHeaders({ "hx-redirect": "/echo" }) : redirect("/echo"),
  ),
  route("GET /crash", () => crash()),
];
const app = createApp({ routes });

Deno.test("forms, files, JSON and raw bodies arrive as a browser would send them", async () => {
  const browser = client(app);
  const sent = async (response: Promise<Response>) => {
    const { method, type, sent } = await (await response).json();
    return [method, type, sent];
  };
  deepEqual(
    await sent(browser.post("/echo", { form: { a: "é &", n: [1, 2], gone: undefined } })),
    ["POST", "application/x-www-form-urlencoded", ["a=é &", "n=1", "n=2"]],
  );
  deepEqual(
    await sent(browser.put("/echo", { form: { a: true, f: new File(["abc"], "a.txt") } })),
    ["PUT", "multipart/form-data", ["a=true", "f=a.txt:3"]],
  );
  deepEqual(await sent(browser.patch("/echo", { json: null })), [
    "PATCH",
    "application/json",
    "null",
  ]);
  deepEqual(await sent(browser.delete("/echo", { body: "raw" })), ["DELETE", "text/plain", "raw"]);
  equal((await (await browser.get("/echo?a=1", { form: { b: 2 } })).json()).query, "a=1&b=2");
  await rejects(browser.post("/echo", { form: {}, json: 1 }), /give one of form, json and body/);
  await rejects(browser.get("/echo", { form: { f: new Blob() } }), /a query cannot hold a file/);
});

Deno.test("cookies are kept by name and path until they expire, for one browser", async () => {
  const browser = client(app);
  const set = (...c: string[]) => browser.get("/set", { form: { c } });
  const at = async (path: string) => (await browser.get(`/cookies/${path}`)).text();
  await set("a=1", "b=x=y; Max-Age=60", "deep=3; Path=/cookies/in", "c=4");
  equal(await at("inner"), "a=1; b=x=y; c=4");
  equal(await at("in/side"), "deep=3; a=1; b=x=y; c=4");
  await set("a=; Max-Age=0", "b=2", "c=; Expires=Thu, 01 Jan 1970 00:00:00 GMT");
  equal(await at("x"), "b=2");
  equal(browser.cookies.get("deep"), "3");
  browser.cookies.delete("b");
  browser.cookies.set("mine", "5");
  equal(await at("x"), "mine=5");
  equal(await (await browser.get("http://other.localhost/cookies/x")).text(), "");
  equal(await (await client(app).get("/cookies/x")).text(), "");
  const same = client(createApp({ routes }), { cookies: browser.cookies });
  equal(await (await same.get("/cookies/x")).text(), "mine=5");
});

Deno.test("redirects are returned, or followed by the rules of fetch", async () => {
  equal((await client(app).post("/done")).status, 303);
  const browser = client(app, { follow: true });
  const after = async (status: number) => {
    const response = await browser.post(`/go/${status}?to=/echo`, { json: 1 });
    deepEqual([response.url, response.redirected], ["http://localhost/echo", true]);
    const { method, sent } = await response.json();
    return method + sent;
  };
  deepEqual([await after(302), await after(303), await after(307)], ["GET", "GET", "POST1"]);
  equal(browser.cookies.get("hop"), "1");
  equal((await browser.get("/go/302?to=http://elsewhere.localhost/")).status, 302);
  await rejects(browser.get("/go/302"), /redirects more than 20 times/);
});

Deno.test("as htmx it asks for a fragment, and loads a whole page after a redirect", async () => {
  const browser = client(app, { htmx: { target: "liste é", source: "add" }, ip: "10.0.0.7" });
  const { htmx, ip } = await (await browser.get("/echo")).json();
  deepEqual([htmx.partial, htmx.target, htmx.source, ip], [true, "liste é", "add", "10.0.0.7"]);
  const page = await (await browser.post("/done", { follow: true })).json();
  deepEqual([page.method, page.htmx.request], ["GET", false]);
});

Deno.test("a defect fails the request with its own stack, unless it is allowed", async () => {
  await rejects(client(app).get("/crash"), (error: Error) => {
    match(error.stack!, /^Error: crashed\n.*apps\.ts/);
    return true;
  });
  const { seen, options } = defects();
  const reporting = createApp({ routes, ...options });
  equal((await client(reporting, { allowDefects: true }).get("/crash")).status, 500);
  await rejects(client(reporting).get("/crash"), /crashed/);
  deepEqual(seen, ["crashed", "crashed"]);
});

Deno.test("event streams are read one event at a time, and leaving cleans up", async () => {
  const log: string[] = [];
  const two = Stream.fromIterable(["one\ntwo", { name: "last", id: 2, data: "" }]);
  const browser = client(createApp({
    routes: [
      route("GET /two", () => sse(two)),
      route("GET /bad", () => sse(pipe(two, Stream.map((): string => crash("in a stream"))))),
      route("GET /open", function* () {
        yield* Resource.acquire(() => 0, () => Async.try(() => log.push("closed")));
        return yield* sse(pipe(Stream.ticks(1), Stream.map(String)));
      }),
    ],
  }));
  deepEqual(await Array.fromAsync(await browser.events("/two")), [
    { data: "one\ntwo" },
    { name: "last", id: "2", data: "" },
  ]);
  const events = await browser.events("/open");
  match((await events.next()).data, /^\d$/);
  await events.close();
  deepEqual(log, ["closed"]);
  await browser.events("/open");
  await browser[Symbol.asyncDispose]();
  deepEqual(log, ["closed", "closed"]);
  await rejects(async () => Array.fromAsync(await browser.events("/bad")), /in a stream/);
  await rejects(browser.events("/none"), /Cannot read events from \/none: the reply is 404/);
});

Deno.test("a defect at the end of a streamed body fails the read", async () => {
  const download = route("GET /", function* () {
    yield* Resource.acquire(() => 0, () => crash("in the commit"));
    return bytes(new Blob(["abc"]).stream());
  });
  const response = await client(createApp({ routes: [download] })).get("/");
  await rejects(response.text(), /in the commit/);
});

Deno.test("work after the reply is waited for, and its defects and unrun programs count", async () => {
  const log: string[] = [];
  const later = (name: string) => Async.try(() => log.push(name));
  const browser = client(createApp({
    routes: [route("POST /:what", function* ({ params: { what } }) {
      yield* afterReply(gen(function* () {
        yield* Async.sleep(5);
        if (what === "crash") crash("afterwards");
        // deno-lint-ignore typelang/no-unrun-program
        if (what === "forget") later(what);
        else yield* later(what);
      }));
      return text("");
    })],
  }));
  await browser.post("/fine");
  deepEqual(log, ["fine"]);
  await rejects(browser.post("/crash"), /afterwards/);
  await rejects(browser.post("/forget"), /Async\.try was made at .* and never run/);
});

Deno.test("a cookie with a Domain goes to the hosts within it, if one of them set it", async () => {
  const sent = route("GET /sent", ({ headers }) => text(headers.get("cookie") ?? ""));
  const browser = client(createApp({ routes: [routes[1], sent] }));
  const cookies = ["a=1; Domain=.Shop.test", "b=2", "c=3; Domain=other.test", "d=4; Domain=test"];
  await browser.get(
    `http://login.shop.test/set?${new URLSearchParams(cookies.map((c) => ["c", c]))}`,
  );
  const expected = {
    "login.shop.test": "a=1; b=2",
    "a.login.shop.test": "a=1",
    "shop.test": "a=1",
    "workshop.test": "",
    "other.test": "",
  };
  for (const [host, header] of Object.entries(expected)) {
    equal(await (await browser.get(`http://${host}/sent`)).text(), header, host);
  }
});
