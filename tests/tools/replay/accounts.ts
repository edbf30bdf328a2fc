/** A visit to a small app with passwords, a session and transactions, recorded and replayed. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { Async, Config, type Handler, Log } from "@typelang/core";
import { defineSession, session } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import {
  afterReply,
  createApp,
  json,
  perApp,
  problem,
  redirect,
  route,
} from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { client } from "@typelang/core/testing";

const PASSWORD = "correct horse & battery 9";
const WRONG = "Tr0ub4dor=3";
const PEPPER = "a pinch of pepper";

const Visit = defineSession<{ user: string }>();
const Login = Schema.Struct({ user: Schema.String, password: Schema.Secret });
const Settings = Schema.Struct({ SEASONING: Schema.Secret });

async function digest(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)))
    .toHex();
}

function* hashOf(password: { reveal(): string }) {
  const { SEASONING } = yield* Config.read(Settings);
  return yield* Async.compute(() => digest(SEASONING.reveal() + password.reveal()));
}

const routes = [
  route("POST /users", { body: Login }, function* ({ body: { user, password } }) {
    const hash = yield* hashOf(password);
    yield* Sql.run(
      sql`insert into users (name, password_hash, cents) values (${user}, ${hash}, 500)`,
    );
    yield* afterReply(Sql.run(sql`update users set cents = cents + 1 where name = ${user}`));
    return redirect("/login");
  }),
  route("POST /login", { body: Login }, function* ({ body: { user, password } }) {
    const row = yield* Sql.first(sql`select * from users where name = ${user}`);
    if (row?.password_hash !== (yield* hashOf(password))) return problem(401);
    yield* Visit.login({ user });
    return redirect("/me");
  }),
  route("POST /tokens", function* () {
    const { user = "" } = yield* Visit.get();
    const token = yield* Async.try(() => crypto.randomUUID());
    yield* Sql.run(sql`update users set api_token = ${token} where name = ${user}`);
    return json({ shownOnce: token });
  }),
  route("POST /spend/:cents", ({ params, headers }) =>
    Sql.transaction(function* () {
      const token = headers.get("authorization")?.slice("Bearer ".length) ?? "";
      const [row] = yield* Sql.rows(sql`update users set cents = cents - ${Number(params.cents)}
        where api_token = ${token} returning cents, joined`);
      return json({ left: row.cents, joined: row.joined instanceof Date });
    })),
  route("GET /me", function* () {
    const { user } = yield* Visit.get();
    if (user === undefined) return problem(401);
    return json(yield* Sql.first(sql`select name, cents from users where name = ${user}`));
  }),
  route("POST /logout", function* () {
    yield* Visit.logout();
    return redirect("/login");
  }),
];

/** `switchOff` takes the database away, between the visit and its replay. */
export async function replaysWithout(open: () => Handler<Sql>, switchOff: () => Promise<void>) {
  const kept: Recording[] = [];
  let opened = 0;
  const app = createApp({
    routes,
    middleware: [recorder({ save: (each) => kept.push(each), when: () => true }), session(Visit)],
    handlers: [
      Log.to(() => {}),
      Config.from({ SEASONING: PEPPER }),
      perApp(Sql.spec, () => (opened++, open())),
      Store.sql(),
    ],
  });
  await app.run(Sql.run(sql`create table users (name text primary key, password_hash text,
    api_token text, cents integer check (cents >= 0), joined timestamp default current_timestamp)`));

  const browser = client(app, { allowDefects: true });
  const seen: [number, string | null, string][] = [];
  const secrets = [PASSWORD, WRONG, PEPPER, await digest(PEPPER + PASSWORD)];
  const note = async (asked: Promise<Response>) => {
    const response = await asked;
    secrets.push(
      ...response.headers.getSetCookie().flatMap((line) => line.match(/(?<==)[\w-]{20,}/) ?? []),
    );
    seen.push([response.status, response.headers.get("location"), await response.text()]);
    await app.idle();
    return seen.at(-1)![2];
  };
  const form = { user: "ada", password: PASSWORD };
  await note(browser.post("/users", { form }));
  await note(browser.post("/users", { json: form }));
  await note(browser.post("/login", { form: { ...form, password: WRONG } }));
  await note(browser.post("/login", { form }));
  const token = JSON.parse(await note(browser.post("/tokens"))).shownOnce;
  const headers = { authorization: `Bearer ${token}` };
  await note(browser.post("/spend/200", { headers }));
  await note(browser.post("/spend/900", { headers }));
  await note(browser.post("/spend/1"));
  await note(browser.get("/me"));
  await note(browser.post("/logout"));
  await note(browser.get("/me"));
  deepEqual(seen.map(([status]) => status), [
    303,
    409,
    401,
    303,
    200,
    200,
    409,
    500,
    200,
    303,
    401,
  ]);
  await app.close();
  await switchOff();

  equal(kept.length, seen.length);
  equal(secrets.push(token), 6);
  for (const [at, recording] of kept.entries()) {
    const file = JSON.stringify(recording);
    for (const secret of secrets) {
      for (const spelling of [secret, `${new URLSearchParams({ s: secret })}`.slice(2)]) {
        ok(!file.includes(spelling), `${spelling} is in ${file}`);
      }
    }
    const { response, divergence, difference, skipped } = await replay(app, file);
    deepEqual([divergence, difference, skipped], [undefined, undefined, []]);
    const [status, location, body] = seen[at];
    const now = (await response.text()).replace(/0{8}-0000-4000-8000-\d{12}/, token);
    deepEqual([response.status, response.headers.get("location"), now], [status, location, body]);
  }
  equal(opened, 1);
}
