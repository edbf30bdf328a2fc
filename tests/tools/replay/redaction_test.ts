import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import * as fc from "fast-check";
import { defineInterface, Exception, gen, Http, op, pipe, seq } from "@typelang/core";
import { basicAuth, bearerAuth, defineSession, session } from "@typelang/core/middleware";
import { replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { createApp, group, json, middleware, route, text } from "@typelang/core/server";
import { faithful, QUIET, rig } from "./rig.ts";

const Sql = defineInterface("Sql", { run: op<(sql: string, args: unknown[]) => unknown>() });
const echo = Sql.handler({ run: (_, args) => args });
const { recorder, record } = rig();

/** Looks in the file's text, in each of its strings, and in the bytes that base64 holds. */
function absent(file: string, ...secrets: string[]): void {
  const texts = [file];
  JSON.parse(file, (_, value) => {
    if (typeof value === "string") texts.push(value);
    if (value?.$ === "bytes") texts.push(atob(value.v));
    return value;
  });
  for (const secret of secrets) {
    const inForm = `${new URLSearchParams({ s: secret })}`.slice(2);
    for (const spelling of [secret, encodeURIComponent(secret), inForm]) {
      ok(!texts.some((text) => text.includes(spelling)), `${spelling} is in ${file}`);
    }
  }
}

const SignUp = Schema.Struct({
  name: Schema.String,
  password: Schema.String.check(Schema.minLength(8), Schema.pattern(/\d/), Schema.pattern(/[A-Z]/)),
  again: Schema.String,
});

const signUp = createApp({
  routes: [
    route("POST /", { body: SignUp }, ({ body: { name, password, again } }) =>
      gen(function* () {
        if (password !== again) return text("They differ", { status: 400 });
        yield* Sql.run("INSERT INTO users VALUES (?, ?)", [name, password]);
        yield* Sql.run(`UPDATE users SET x = '${password}'`, [new TextEncoder().encode(password)]);
        throw new Error(`Cannot add ${name} with ${JSON.stringify(password)}`);
      })),
  ],
  middleware: [recorder],
  handlers: [echo],
  onDefect: QUIET.onDefect,
});

type Fields = Record<string, string>;
const asJson = (body: BodyInit, type = "application/json") => ({
  body,
  headers: { "content-type": type },
});
const asMultipart = (fields: Fields, file?: Uint8Array<ArrayBuffer>) => {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  if (file) body.append("photo", new File([file], "photo"));
  return { body };
};
const ENCODINGS: ((fields: Fields) => RequestInit)[] = [
  (fields) => asJson(JSON.stringify(fields)),
  (fields) => asJson(`\ufeff${JSON.stringify(fields, null, 2)}`),
  (fields) =>
    asJson(
      JSON.stringify(fields).replace(
        /[^ -~]/g,
        (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
      ),
    ),
  (fields) =>
    asJson(
      Uint16Array.from(JSON.stringify(fields).split(""), (c) => c.charCodeAt(0)),
      "application/json; charset=utf-16le",
    ),
  (fields) => ({ body: new URLSearchParams(fields) }),
  (fields) => asMultipart(fields),
  (fields) => asMultipart(fields, new Uint8Array([0xff, 0xd8, 0])),
];

Deno.test("a password leaves no trace in any encoding, and its stand-in passes the same checks", async () => {
  const odd = fc.string({ unit: fc.constantFrom(..."ab &=+%\"'\\<>/;?#é€😀.-"), maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(odd, odd, fc.constantFrom(...ENCODINGS), async (before, after, encode) => {
      const password = `${before}Hunter2Zq${after}`;
      const init = { method: "POST", ...encode({ name: "ada", password, again: password }) };
      const { status, file } = await record(signUp, "/", init);
      equal(status, 500);
      absent(file, "Hunter2Zq");
      const { divergence, defects } = await replay(signUp, file);
      equal(divergence, undefined);
      match(`${defects}`, /Cannot add ada with ".*Redac/);
    }),
    { seed: 3, numRuns: 300 },
  );
});

Deno.test("a stand-in fails the checks that its secret failed", async () => {
  const cases = [
    ["Short1", "Short1"],
    ["no-capital-1", "no-capital-1"],
    ["No-digits", "No-digits"],
    [
      "Password1",
      "Password2",
    ],
    ["password", "password"],
  ];
  for (const [password, again] of cases) {
    const body = new URLSearchParams({ name: "ada", password, again });
    const live = await record(signUp, "/", { method: "POST", body });
    ok(live.status === 400 || live.status === 422);
    deepEqual(await faithful(signUp, live.file), [live.status, live.body]);
  }
});

Deno.test("secrets in the URL, in headers and in the response are redacted", async () => {
  const custom = rig({ redact: ["iban"], keep: ["lang"], secrets: ["configured-key", undefined] });
  const app = createApp({
    routes: [
      route(
        "GET /reset/:token",
        ({ params, cookies }) =>
          seq().do(() =>
            Sql.run("postgres://app:db-password@db/x", [params.token, "/configured-key"])
          )
            .return(() =>
              json({ lang: cookies.get("lang"), credentials: { a: ["deep-secret"] }, pin: 4821 })
                .withCookie("visitor", "fresh-cookie-value")
            ),
      ),
    ],
    middleware: [custom.recorder],
    handlers: [echo],
  });
  const { file } = await custom.record(
    app,
    "/reset/path-secret?api_key=query+secret&iban=DE89370",
    {
      headers: {
        cookie: "lang=en; sid=abc123; other=some%20cookie%20value",
        "x-api-key": "header-secret",
        referer: "http://localhost/?access_token=referer-secret",
      },
    },
  );
  absent(file, "path-secret", "query secret", "DE89370", "abc123", "some cookie value");
  absent(file, "header-secret", "referer-secret", "db-password", "configured-key", "deep-secret");
  absent(file, "fresh-cookie-value", '"pin":4821');
  equal(JSON.parse((await faithful(app, file))[1]).lang, "en");
});

Deno.test("a secret inside an escaped URL is found, and one that is a word of the path spares it", async () => {
  const routes = [route("GET /settings/:page", ({ params }) => text(params.page))];
  const app = createApp({ routes, middleware: [recorder] });
  const query = new URLSearchParams({
    next: "/reset?token=inner-one",
    data: '{"pin":"inner-two"}',
  });
  const { file } = await record(app, `/settings/a?${query}`, {
    headers: { cookie: "at=settings" },
  });
  absent(file, "inner-one", "inner-two");
  deepEqual(await faithful(app, file), [200, "a"]);
});

Deno.test("a key in the code is redacted, matches in replay, and stays out of a divergence", async () => {
  const calling = (path: string) =>
    createApp({
      routes: [route("GET /", () =>
        pipe(
          seq().let(() =>
            Http.get(`https://api.example/${path}?token=key-in-url`, {
              headers: { authorization: "Bearer key-in-header" },
              decode: "json",
            })
          ).return(({ body }) => json(body)),
          Exception.catchAll(() => text("failed")),
        ))],
      middleware: [recorder],
      handlers: [
        Http.stub(() => Response.json({ access_token: "issued-token", max_tokens: 4096 })),
      ],
    });
  const { file } = await record(calling("a"));
  absent(file, "key-in-url", "key-in-header", "issued-token");
  equal(JSON.parse((await faithful(calling("a"), file))[1]).max_tokens, 4096);
  const { divergence } = await replay(calling("b"), file);
  match(divergence!.actual!, /api\.example\/b/);
  absent(JSON.stringify(divergence), "key-in-url", "key-in-header");
});

Deno.test("a password in an answer is found beside a replacement character, and in bytes", async () => {
  const answer = JSON.stringify({ name: "\ufffd", password: "pässwörd-of-ada" });
  const Disk = defineInterface("Disk", { read: op<() => Uint8Array>() });
  const app = createApp({
    routes: [
      route("GET /http", function* () {
        const asked = Http.get("https://api.example/");
        const { body } = yield* pipe(asked, Exception.catchAll(() => ({ body: "null" })));
        return text(`It is ${JSON.parse(body).password}`);
      }),
      route("GET /disk", function* () {
        return text(`It is ${JSON.parse(new TextDecoder().decode(yield* Disk.read())).password}`);
      }),
    ],
    middleware: [recorder],
    handlers: [
      Http.stub(() => new Response(answer)),
      Disk.handler({ read: () => new TextEncoder().encode(answer) }),
    ],
  });
  for (const path of ["/http", "/disk"]) {
    const { file } = await record(app, path);
    absent(file, "-of-ada");
    equal((await faithful(app, file))[0], 200);
  }
});

Deno.test("a body that is too large to keep still gives its secrets away", async () => {
  const small = rig({ maxBytes: 1000 });
  const app = createApp({
    routes: [
      route(
        "POST /",
        ({ body }) =>
          seq().let(() => body.form()).then((form) => Sql.run("", [form.get("password")]))
            .return(() => text("")),
      ),
    ],
    middleware: [small.recorder],
    handlers: [echo],
  });
  const body = new URLSearchParams({ password: "hunter2-hunter2", more: "x".repeat(2000) });
  absent((await small.record(app, "/", { method: "POST", body })).file, "hunter2");
});

const inside = route("GET /", () => seq().let(() => Sql.run("", [1])).return((row) => json(row)));

Deno.test("a request from behind auth replays, wherever the recorder stands", async () => {
  const login = btoa("ada:open:sesame");
  const guards = [
    [bearerAuth({ token: "open-sesame" }), "bearer open-sesame"],
    [bearerAuth({ verify: (token) => Sql.run("", [token]) }), "Bearer open-sesame"],
    [basicAuth({ username: "ada", password: "open:sesame" }), `Basic ${login}`],
  ] as const;
  for (const [auth, authorization] of guards) {
    const guard = auth as ReturnType<typeof middleware<Response>>;
    for (const [outer, inner] of [[recorder, guard], [guard, recorder]]) {
      const routes = [group("", [inner], [inside])];
      const app = createApp({ routes, middleware: [outer], handlers: [echo] });
      const { file } = await record(app, "/", { headers: { authorization } });
      absent(file, "sesame", login);
      deepEqual(await faithful(app, file), [200, "[1]"]);
      const refused = await record(app);
      equal((await faithful(app, refused.file))[0], 401);
    }
  }
});

Deno.test("a check of a credential outside any operation is pointed out", async () => {
  const guard = middleware(({ headers }, next) =>
    headers.get("x-api-key") === "open-sesame" ? next : text("", { status: 401 })
  );
  const app = createApp({ routes: [inside], middleware: [recorder, guard], handlers: [echo] });
  const { file } = await record(app, "/", { headers: { "x-api-key": "open-sesame" } });
  match((await replay(app, file)).divergence!.message, /401.*Async\.try/);
});

Deno.test("a session replays with its id redacted", async () => {
  const Visit = defineSession<{ count: number }>();
  const count = route("GET /", () =>
    gen(function* () {
      const count = ((yield* Visit.get()).count ?? 0) + 1;
      yield* Visit.set({ count });
      return json(count);
    }));
  const apps = [
    createApp({ routes: [count], middleware: [recorder, session(Visit)] }),
    createApp({ routes: [count], middleware: [session(Visit), recorder] }),
  ];
  for (const app of apps) {
    const first = await record(app);
    const cookie = first.headers.get("set-cookie")!.split(";")[0];
    const second = await record(app, "/", { headers: { cookie } });
    for (const { file, body } of [first, second]) {
      absent(file, cookie.split("=")[1]);
      deepEqual(await faithful(app, file), [200, body]);
    }
    equal(second.body, "2");
  }
});
