/** Unchanged code gives the recorded response, or the replay says why it does not. */
import {
  deepStrictEqual,
  deepStrictEqual as deepEqual,
  match,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { Buffer } from "node:buffer";
import { defineInterface, gen, op, pipe, provide } from "@typelang/core";
import { authenticate, defineSession, session } from "@typelang/core/middleware";
import { replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { type Context, createApp, json, route, text } from "@typelang/core/server";
import { faithful, QUIET, rig } from "./rig.ts";

const Source = defineInterface("Source", { read: op<(given: unknown) => unknown[]>() });
const { recorder, record } = rig();

function showing<T>(value: T, show: (value: T, context: Context) => unknown) {
  return createApp({
    routes: [route("GET /", function* (context) {
      return text(`${show((yield* Source.read(0))[0] as T, context)}`);
    })],
    middleware: [recorder],
    handlers: [Source.handler({ read: () => [value] })],
    onDefect: QUIET.onDefect,
  });
}

async function replaysAs<T>(value: T, show: (value: T) => unknown, expected: string) {
  const app = showing(value, show);
  const { body, file } = await record(app);
  equal(body, expected);
  deepEqual(await faithful(app, file), [200, expected]);
}

/** The message of the divergence that replaying unchanged code must end in. */
async function said(app: ReturnType<typeof showing>, path?: string, init?: RequestInit) {
  const { divergence } = await replay(app, (await record(app, path, init)).file);
  equal(divergence?.kind, "unkept");
  return divergence.message;
}

class Price {
  constructor(readonly cents: number) {}
  get euros() {
    return this.cents / 100;
  }
}

Deno.test("what drivers return comes back whole", async () => {
  class Rows extends Array {}
  const rows = Object.defineProperty(Rows.from([1, 2]), "count", { value: 2 });
  const result = new (class Result {
    rows = Array.from({ length: 500 }, (_, id) => ({ id, name: "x".repeat(40) }));
    parsers = [Number];
    addRow() {}
  })();
  await replaysAs(Buffer.from("é"), (bytes) => bytes.toString("hex"), "c3a9");
  await replaysAs(/b(?<c>c)/.exec("abc")!, ({ index, groups }) => index + groups!.c, "1c");
  await replaysAs(rows, (all) => [Object(all).count, all.map((n) => -n)], "2,-1,-2");
  await replaysAs(result, ({ rows }) => rows[499].id, "499");
  await replaysAs(Object.create(null), (row) => "toString" in row, "false");
  await replaysAs(Object.assign(new Map([[1, 2]]), { $: 3 }), (map) => map.get(1)! + map.$, "5");
});

Deno.test("a ParseError comes back with its message", async () => {
  const decoded = Schema.decode(Schema.Struct({ n: Schema.Number }), { n: "x" });
  ok(decoded.tag === "Err");
  const { error } = decoded;
  await replaysAs(
    error,
    (error) => [error, JSON.stringify(error)],
    `${[error, JSON.stringify(error)]}`,
  );
});

Deno.test("an error has its class where it was recorded, or where the replay is given it", async () => {
  class Declined extends Error {}
  const app = showing(new Declined("No funds"), (error) => error instanceof Declined);
  const { file } = await record(app);
  deepEqual(await faithful(app, file), [200, "true"]);

  // Under another name, it is a class that this process has not recorded.
  const elsewhere = file.replaceAll('"Declined"', '"Refused"');
  match(
    (await replay(app, elsewhere)).divergence!.message,
    /class of an instance of Refused in step 1/,
  );
  class Refused extends Declined {}
  const { divergence, response } = await replay(app, elsewhere, { classes: [Refused] });
  deepEqual([divergence, await response.text()], [undefined, "true"]);
});

Deno.test("a part that a value has lost is named once it matters", async () => {
  const [shared, key] = [{}, Symbol()];
  match(await said(showing(new Price(250), (price) => price.euros)), /member "euros" of Price/);
  match(await said(showing(new Price(1), (price) => price instanceof Price)), /instance of Price/);
  match(await said(showing([shared, shared], ([a, b]) => a === b)), /one object in two places/);
  match(await said(showing({ [key]: 1 }, (value) => value[key])), /key is a symbol/);
  match(await said(showing(new Array(2), (list) => 0 in list)), /holes in an array/);
  await replaysAs(new Price(250), (price) => price.cents, "250");
});

Deno.test("what a handler does through its arguments is named", async () => {
  const cases = [
    [(found: number[]) => (n: number) => found.push(n), /calls of a callback in step 1/],
    [(found: number[]) => found, /changes to an argument in step 1/],
  ] as const;
  for (const [give, what] of cases) {
    const app = createApp({
      routes: [route("GET /", function* () {
        const found: number[] = [];
        yield* Source.read(give(found));
        return json(found);
      })],
      middleware: [recorder],
      handlers: [
        Source.handler({ read: (to) => [Array.isArray(to) ? to.push(1) : Object(to)(1)] }),
      ],
    });
    match(await said(app), what);
  }
});

Deno.test("a redacted value that changes the response is named", async () => {
  const headers = { cookie: "theme=dark", "x-api-key": "abcd-1234" };
  const row = { password: "swordfish" };
  match(await said(showing(row, ({ password }) => password[0])), /"password" in step 1/);
  match(
    await said(showing(0, (_, { cookies }) => cookies.get("theme")), "/", { headers }),
    /cookie "theme"/,
  );
  match(
    await said(showing(0, (_, { headers }) => headers.get("X-Api-Key")![0]), "/", { headers }),
    /^The steps match, but the body differs\. The replay went without the redacted header "x-api-key"\./,
  );
  match(
    await said(showing(0, (_, { query }) => JSON.parse(atob(query.get("token")!))), "/?token=MTIz"),
    /status is 500, and was 200.*"token" in the request/,
  );
});

Deno.test("data that only resembles a secret stays as it is", async () => {
  const row = {
    plan: "professional",
    tokenBalance: 250,
    token_name: "Ether",
    nextPageToken: "eyJhZnRlciI6MTIwfQ1234",
    idempotencyKey: "7f3a9c1e5b2d4f6a8c0e",
    sort_key: "name",
    projectKey: "ENG",
    secretary: "Ada",
    pin_color: "teal",
    usage: { input_tokens: 1200 },
    code: "23505",
    order: "4242424242424241",
  };
  const app = showing(row, (row) => JSON.stringify(row));
  const { file } = await record(app, "/", { headers: { cookie: "viewed=professional" } });
  deepStrictEqual(JSON.parse((await faithful(app, file))[1]), row);
});

Deno.test("a corrected route passes, and is told what differs", async () => {
  const row = { password: "swordfish", price: new Price(1) };
  const { file } = await record(showing(row, (row) => Object(row).name.trim()));
  const { divergence, difference } = await replay(showing(row, () => "mended"), file);
  equal(divergence, undefined);
  match(difference!, /status is 200, and was 500.*instance of Price.*"password"/);

  const other = await replay(showing(row, (row) => Object(row).age.toFixed()), file);
  match(other.divergence!.message, /the error differs/);
});

Deno.test("a wrong answer can be corrected behind a session and credentials that it never reads", async () => {
  const Visit = defineSession<{ seen: boolean }>();
  const greeting = (word: string) =>
    createApp({
      routes: [route("GET /", function* () {
        yield* Visit.set({ seen: true });
        return text(word);
      })],
      middleware: [recorder, session(Visit)],
    });
  const app = greeting("Helo");
  const cookie = (await record(app)).headers.get("set-cookie")!.split(";")[0];
  const { file } = await record(app, "/", { headers: { cookie, authorization: "Bearer abcdef" } });
  const { divergence, difference } = await replay(greeting("Hello"), file);
  equal(divergence, undefined);
  match(difference!, /^The steps match, but the body differs\./);
});

Deno.test("a stand-in that a schema refuses does not pass for a correction", async () => {
  const query = Schema.Struct({ token: Schema.String.check(Schema.pattern(/^tok_/)) });
  const app = createApp({
    routes: [route("GET /", { query }, () => text("", { status: 500 }))],
    middleware: [recorder],
  });
  match(await said(app, "/?token=tok_12345"), /"token" in the request/);
});

const counting = (calls: string[], word: string, pure?: boolean) => {
  const counter = Source.handlerWith({
    pure,
    setup: () => (calls.push("setup"), { reads: 0 }),
    operations: (state) => ({ read: () => [calls.push("read"), state.reads++] }),
    finish: (result, { reads }) => (calls.push("finish"), { reads, result }),
  });
  const program = gen(function* () {
    yield* Source.read(0);
    return text(word);
  });
  return createApp({
    routes: [route("GET /", function* () {
      const { result, reads } = yield* pipe(program, provide(counter));
      return result.withHeaders({ "x-reads": `${reads}` });
    })],
    middleware: [recorder],
  });
};

Deno.test("a handler with finish is answered for, around today's result", async () => {
  const calls: string[] = [];
  const { file } = await record(counting([], "old"));
  const { response, divergence } = await replay(counting(calls, "new"), file);
  deepEqual(
    [divergence, await response.text(), response.headers.get("x-reads"), calls],
    [undefined, "new", "1", []],
  );
});

Deno.test("a handler that version 1 took for pure is called only if it says that it is", async () => {
  const calls: string[] = [];
  const file = { ...JSON.parse((await record(counting([], "old", true))).file), version: 1 };
  const { divergence } = await replay(counting(calls, "old"), file);
  match(divergence!.message, /finish of Source.*pure: true/);
  deepEqual(calls, []);
  deepEqual(await faithful(counting(calls, "old", true), JSON.stringify(file)), [200, "old"]);
});

Deno.test("what authentication did with the session shows in the replay", async () => {
  const Session = defineSession<{ name: string }>();
  const uses = [Session.get(), Session.set({ name: "Ada" }), Session.login({ name: "Ada" })];
  for (const use of uses) {
    const identify = function* () {
      yield* use;
      return "Ada";
    };
    const app = createApp({
      routes: [route("GET /", () => text("Hello"))],
      middleware: [recorder, session(Session), authenticate({ identify, otherwise: "/login" })],
    });
    const { headers, file } = await record(app);
    const { response, divergence, difference, skipped } = await replay(app, file);
    deepEqual([divergence, difference, skipped], [undefined, undefined, []]);
    match(response.headers.get("vary")!, /Cookie/);
    equal(response.headers.has("set-cookie"), headers.has("set-cookie"));
  }
});
