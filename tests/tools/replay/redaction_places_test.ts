/** Secrets whose name is not a key of an object, and secrets in another spelling. */
import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import { defineInterface, op, Secret, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, route, text } from "@typelang/core/server";
import { z } from "zod";
import { faithful, rig } from "./rig.ts";

const Any = defineInterface("Any", { call: op<(a: unknown, b: unknown) => unknown>() });
const SECRET = "Zq7Hunter2Xw9Kd4Lm8Pv";

/** Records a route that makes one call, checks that it replays, and gives the file. */
async function calling(args: unknown[], options?: Parameters<typeof rig>[0]): Promise<string> {
  const { recorder, record } = rig(options);
  const app = createApp({
    routes: [
      route("GET /", () => seq().do(() => Any.call(args[0], args[1])).return(() => text("done"))),
    ],
    middleware: [recorder],
    handlers: [Any.handler({ call: () => 1 })],
  });
  const { file } = await record(app);
  deepEqual(await faithful(app, file), [200, "done"]);
  return file;
}

async function hidesOnlyTheSecret(...calls: unknown[][]): Promise<void> {
  for (const args of calls) {
    const file = await calling(args);
    doesNotMatch(file, /Hunter2/);
    match(file, /Lovelace/);
  }
}

Deno.test("a SQL parameter is as secret as its column", () =>
  hidesOnlyTheSecret(
    ["INSERT INTO users (name, password_hash) VALUES (?, ?)", ["Lovelace", SECRET]],
    ['insert into t ("a", `token`) values (max(1, ?), ?), (?, ?)', [1, "abc", "Lovelace", SECRET]],
    [`INSERT INTO users (name, api_key) VALUES ('Lovelace', '${SECRET}')`],
    ["UPDATE users SET note = 'why?', reset_token=? WHERE name = ?", [SECRET, "Lovelace"]],
    [{ text: "SELECT 1 FROM s WHERE s.token = $2 AND name = $1", values: ["Lovelace", SECRET] }],
    ["INSERT INTO t (pin) VALUES (?) ON CONFLICT (a) DO UPDATE SET b = ('Lovelace')", SECRET],
  ));

Deno.test("a secret is found by its name in XML, GraphQL, YAML, pairs and a URL", () =>
  hidesOnlyTheSecret(
    [`<a:user>Lovelace</a:user><a:Password type="x">${SECRET}&amp;</a:Password>`],
    [`<user>Lovelace</user><SecretAccessKey><![CDATA[${SECRET}]]></SecretAccessKey>`],
    [JSON.stringify({ query: `mutation { login(user: "Lovelace", password: "a ${SECRET}") }` })],
    [`{'user': 'Lovelace', 'token': '${SECRET}'}`],
    [`user: Lovelace\n  - api_key: ${SECRET}\n`],
    [`From: Lovelace\r\nAuthorization: Bearer ${SECRET}\r\n`],
    [{ headers: [["from", "Lovelace"], ["authorization", `Bearer ${SECRET}`]] }],
    [JSON.stringify([{ name: "user", value: "Lovelace" }, { name: "password", value: SECRET }])],
    [`https://maps.example/?code=Lovelace&key=${SECRET}`],
    [{ from: "Lovelace", "x-hub-signature-256": SECRET }],
  ));

Deno.test("a known secret is replaced inside base64, hex, a SQL literal and a whole URL", async () => {
  const secret = "it's a/b?~>>é Hunter2";
  const binary = String.fromCharCode(...new TextEncoder().encode(secret));
  const spellings = [
    ...["", "a:", "ab:", "abc:"].map((before) => btoa(`${before}${binary}!`)),
    btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""),
    binary.replace(/./g, (byte) => byte.charCodeAt(0).toString(16)),
    secret.replaceAll("'", "''"),
    encodeURI(secret),
  ];
  const file = await calling([spellings.map((each) => `see ${each}.`)], { secrets: [secret] });
  for (const spelling of spellings) equal(file.includes(spelling.slice(4, -4)), false, spelling);
  match(file, new RegExp(`see ${btoa("ab:Redacted1")}`));
});

Deno.test("a time or a tick under a secret's name is kept, so the replay goes the same way", async () => {
  const { recorder, record } = rig();
  const body = Schema.Struct({ show_password: Schema.Boolean });
  const app = createApp({
    routes: [
      route(
        "POST /",
        { body },
        ({ body }) =>
          seq().let(() => Any.call(1, 2)).return((row) =>
            text(`${body.show_password} ${Date.parse(Object(row).token_expires_at)}`)
          ),
      ),
    ],
    middleware: [recorder],
    handlers: [Any.handler({ call: () => ({ token_expires_at: "1970-01-01T00:00:01.000Z" }) })],
  });
  const form = new URLSearchParams({ show_password: "on" });
  const { file } = await record(app, "/", { method: "POST", body: form });
  deepEqual(await faithful(app, file), [200, "true 1000"]);
});

Deno.test("keys, one-time codes, and card and identity numbers are found by name", async () => {
  const named = {
    STRIPE_KEY: "rk_1Hunter",
    SIGNING_KEY: "plainwords",
    "X-Auth-Key": "c2547eb745",
    mailgunKey: "key-3ax6xnjp29jd6fds4gc3",
    oneTimeCode: "481516",
    totp: 234211,
    code: "775533",
    recovery_codes: ["ab12-cd34", "ef56-gh78"],
    backupCode: "zz99-yy88",
    card: { number: "4242 4242 4242 4242", cvc: "7319" },
    note: "Paid with 5555555555554444.",
    ssn: "078-05-1120",
    passportNumber: "X1234567",
    national_id: 85073003328,
  };
  const values = JSON.stringify(Object.values(named)).match(
    /(?<=[[,:]"?)[^"[\]{},:]{4,}(?!\w*":)/g,
  )!;
  const form = new URLSearchParams(
    Object.entries(named).filter(([, value]) => typeof value !== "object").map((
      [a, b],
    ) => [a, `${b}`]),
  );
  equal(values.length, 16);
  for (const spelling of [named, JSON.stringify(named), `${form}`]) {
    const file = await calling([spelling]);
    for (const value of [...values, "5555555555554444"]) equal(file.includes(value), false, value);
  }
});

Deno.test("a Secret is left out under any name, and so is its text once revealed", async () => {
  const secret = Secret.of(SECRET);
  await hidesOnlyTheSecret([{ user: "Lovelace", a: secret }, `/${secret.reveal()}/x`]);
});

Deno.test("a field that a schema makes a Secret is left out, though no operation sees it", async () => {
  const { recorder, record } = rig();
  const own = Schema.Struct({ n: Schema.Number, riddle: Schema.Struct({ reply: Schema.Secret }) });
  const foreign = z.object({ riddle: z.object({ reply: z.string().transform(Secret.of) }) });
  const app = createApp({
    routes: [
      route("POST /own", { body: own }, () => text("")),
      route("POST /foreign", { body: foreign }, () => text("")),
    ],
    middleware: [recorder],
  });
  for (
    const [path, n, status] of [["/own", 1, 200], ["/own", "x", 422], ["/foreign", 1, 200]] as const
  ) {
    const body = JSON.stringify({ n, user: "Lovelace", riddle: { reply: SECRET } });
    const headers = { "content-type": "application/json" };
    const { file } = await record(app, path, { method: "POST", headers, body });
    doesNotMatch(file, /Hunter2/);
    match(file, /Lovelace/);
    equal((await faithful(app, file))[0], status);
  }
});
