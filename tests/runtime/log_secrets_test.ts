import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Config, Console, Log, type Program, stack } from "@typelang/core";
import { logger } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp, empty, route } from "@typelang/core/server";
import { printError } from "../../runtime/effects/output.ts";
import { call } from "../support/apps.ts";

const read = (KEY: string) =>
  stack(Config.from({ KEY })).run(Config.read(Schema.Struct({ KEY: Schema.Secret })));

async function printed(action: () => unknown): Promise<string> {
  const lines: string[] = [];
  const { log, error } = console;
  console.log = console.error = (line) => void lines.push(line);
  await Promise.try(action).finally(() => Object.assign(console, { log, error }));
  return lines.join("\n");
}

const line = (format: "text" | "json", program: Program<unknown, Log>) =>
  printed(() => stack(Log.live({ format })).run(program));

const bytes = (text: string) => new TextEncoder().encode(text);

const SPELLINGS: readonly ((key: string) => string)[] = [
  String,
  encodeURI,
  encodeURIComponent,
  (key) => `${new URLSearchParams({ key })}`,
  (key) => JSON.stringify({ key }),
  (key) => JSON.stringify({ body: JSON.stringify({ key }) }),
  (key) => `'${key.replaceAll("'", "''")}'`,
  (key) => bytes(`user:${key}`).toBase64(),
  (key) => bytes(key).toHex(),
];

const PLACES: readonly ((text: string) => Program<void, Log>)[] = [
  (text) => Log.info(`got ${text}`),
  (text) => Log.info("a", { [text]: 1 }),
  (text) => Log.info("a", { deep: [new Map([[text, text]])] }),
  (text) => Log.error("a", new Error("outer", { cause: new Error(`got ${text}`) })),
  (text) => Log.error("a", Object.assign(new Error("a"), { options: { given: text } })),
  (text) => Log.info("a", { query: new URLSearchParams({ q: text }) }),
];

Deno.test("a secret setting is in no line, however it is spelled and wherever it stands", async () => {
  const odd = fc.string({ unit: fc.constantFrom(..."\"'`\\\n\t+/=&%< é\x1b\u2028"), maxLength: 5 });
  let made = 100;
  const property = fc.asyncProperty(odd, odd, async (first, second) => {
    const key = `QUINCE${++made}${first}MEDLAR${made}${second}DAMSON${made}`;
    await read(key);
    for (const spell of SPELLINGS) {
      for (const place of PLACES) {
        for (const format of ["text", "json"] as const) {
          const shown = await line(format, place(spell(key)));
          assert.doesNotMatch(shown, /QUINCE|MEDLAR|DAMSON/);
          assert.ok(!shown.includes(spell(key)) && !/\u2028/.test(shown), shown);
          if (format === "json") JSON.parse(shown);
        }
      }
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

Deno.test("Console, the request logger, a log of your own and standard error get none", async () => {
  const key = "open/sesame+1";
  await read(`postgres://app:${encodeURIComponent(key)}@db/shop`);
  const own = (value: unknown) => console.log(Deno.inspect(value));
  const request = (format: "text" | "json") =>
    call(createApp({ routes: [], middleware: [logger({ format })] }), `GET /${key}`);
  for (
    const action of [
      () => stack(Console.live()).run(Console.error(key)),
      () => stack(Console.to((_, message) => own(message))).run(Console.log(key)),
      () => stack(Log.to(own)).run(Log.error("a", new Error(key))),
      () => printError("Cannot connect:", new Error(key)),
      () => request("text"),
      () => request("json"),
    ]
  ) assert.match(await printed(action), /^(?![^]*sesame)[^]*<redacted>/);
});

Deno.test("a short secret goes as a whole word, and a number leaves the line JSON", async () => {
  await read("471108");
  const entry = JSON.parse(await line("json", Log.info("a", { given: 471108, id: "x4711089" })));
  assert.deepEqual([entry.given, entry.id], ["<redacted>", "x4711089"]);
});

Deno.test("headers, forms and queries show their content, and no credential", async () => {
  const headers = new Headers({ accept: "text/html", authorization: "Bearer b", cookie: "a=b" });
  const form = new FormData();
  form.append("photo", new File(["abc"], "a.png", { type: "image/png" }));
  form.append("newPassword", "b");
  const query = new URLSearchParams("tag=a&tag=b&__proto__=c&api_key=d&code=e");
  const entry = JSON.parse(await line("json", Log.info("a", { headers, form, query })));
  const hidden = "<redacted>";
  assert.deepEqual([entry.headers, entry.form, entry.query], [
    { accept: "text/html", authorization: hidden, cookie: hidden },
    { photo: { name: "a.png", type: "image/png", size: 3 }, newPassword: hidden },
    { tag: ["a", "b"], ["__proto__"]: "c", api_key: hidden, code: hidden },
  ]);
  const direct = JSON.parse(await line("json", Log.info("a", headers)));
  assert.deepEqual(direct.fields, entry.headers);
  const failed = await line("text", Log.error("a", Object.assign(new Error("a"), { headers })));
  assert.match(failed, /^(?![^]*(?:Bearer|a=b))[^]*text\/html/);
});

Deno.test("a field of a secret that is JSON or a URL is a secret too", async () => {
  await read(
    '{"a":[{"private_key":"line-one-7f3\\nline-two-7f3","d":"exponent-7f3"}],"env":"live"}',
  );
  await read("https://hooks.example/in?token=query-7f3&format=compact");
  const fields = { a: "line-two-7f3", b: "exponent-7f3", c: "query-7f3", d: "live compact" };
  const { a, b, c, d } = JSON.parse(await line("json", Log.info("a", fields)));
  assert.deepEqual([a, b, c, d], ["<redacted>", "<redacted>", "<redacted>", "live compact"]);
});

Deno.test("no part of a secret is left where a long text is cut", async () => {
  const key = "QQQQQQQQ-cut-in-two-QQQQQQQQ";
  await read(key);
  for (const before of [9_970, 9_980, 9_992, 29_992]) {
    const error = Object.assign(new Error("a"), { body: "y".repeat(before) + key });
    const shown = await line("text", Log.error("a", error));
    assert.deepEqual([shown.includes("Q"), shown.length < 12_000], [false, true]);
  }
});

Deno.test("requests, responses, files and cookies are logged without their credentials", async () => {
  const show = route("GET /a", function* ({ request, cookies }) {
    const [response, file] = [new Response(null, { status: 404 }), new File(["abc"], "a.txt")];
    yield* Log.info("a", { seen: { request, cookies, response, file, pattern: /a/ } });
    return empty();
  });
  const app = createApp({ routes: [show], handlers: [Log.live({ format: "json" })] });
  const shown = await printed(() => call(app, "GET /a?page=2&token=t", { cookie: "a=1; b=2; c" }));
  assert.deepEqual(JSON.parse(shown).seen, {
    request: {
      method: "GET",
      url: "http://localhost/a",
      query: { page: "2", token: "<redacted>" },
      headers: { cookie: "<redacted>" },
    },
    cookies: { a: "<redacted>", b: "<redacted>" },
    response: { status: 404, headers: {} },
    file: { name: "a.txt", type: "", size: 3 },
    pattern: "/a/",
  });
});
