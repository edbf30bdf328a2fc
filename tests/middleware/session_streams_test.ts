/** What has read a session ends with it. */
import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { pipe, Stream } from "@typelang/core";
import { authenticate, defineSession, session } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  bytes,
  createApp,
  empty,
  group,
  middleware,
  route,
  sse,
  websocket,
} from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { client } from "@typelang/core/testing";
import { Store, topic, Topics } from "@typelang/core/store";
import { call, HANDSHAKE } from "../support/apps.ts";
import { eventually, head, listen, Wire } from "../support/wire.ts";

const Session = defineSession<{ user: string }>();
const mail = topic("mail", Schema.String);
const inbox = mail.subscribe("ada", { catchUp: "ready" });

/** Two instances of one app, and the cookie of a user who has signed in. */
async function instances() {
  const handlers = [Store.memory(), Topics.memory()] as const;
  const routes = [
    route("POST /in", function* () {
      yield* Session.login({ user: "ada" });
      return empty();
    }),
    route("POST /out", function* () {
      yield* Session.logout();
      return empty();
    }),
    route("GET /public", () => sse(inbox)),
    route("GET /private", function* () {
      yield* Session.get();
      return yield* sse(inbox);
    }),
    route("GET /socket", function* () {
      yield* Session.get();
      return yield* websocket((socket) =>
        pipe(inbox, Stream.runForEach((text) => socket.send(text)))
      );
    }),
  ] as const;
  const [one, other] = [1, 2].map(() =>
    createApp({ routes: [...routes], middleware: [session(Session)], handlers })
  );
  const [cookie] = (await call(one, "POST /in")).headers.get("set-cookie")!.split(";");
  return { one, other, cookie };
}

Deno.test("an event stream gives nothing more once its session has ended, on any instance", async () => {
  const { one, other, cookie } = await instances();
  const heard = { "/private": "", "/public": "" };
  const reading = (["/private", "/public"] as const).map(async (path) => {
    const { body } = await call(one, `GET ${path}`, { cookie });
    for await (const text of body!.pipeThrough(new TextDecoderStream())) heard[path] += text;
  });
  await eventually(() => Object.values(heard).every((text) => text.includes("ready")));
  await other.run(mail.publish("ada", "before"));
  await eventually(() => heard["/private"].includes("before"));
  await call(other, "POST /out", { cookie });
  await other.run(mail.publish("ada", "after"));
  await reading[0];
  equal(heard["/private"].includes("after"), false);
  await eventually(() => heard["/public"].includes("after"));
  await one.close();
  await reading[1];
});

Deno.test("a socket is closed with 1008 in place of its next message", async () => {
  const { one, other, cookie } = await instances();
  await using server = listen(one);
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /socket", { ...HANDSHAKE, cookie }));
  match(await wire.readUntil("ready"), /^HTTP\/1.1 101/);
  await call(other, "POST /out", { cookie });
  await other.run(mail.publish("ada", "after"));
  // A close frame, whose two bytes are 1008.
  deepEqual((await wire.readUntil("\x88\x02\x03\xf0")).includes("after"), false);
});

Deno.test("a streamed body ends once its gate would not let the same caller in", async () => {
  const banned = new Set<string>();
  const signedIn = authenticate({
    *identify() {
      const { user } = yield* Session.get();
      return user && !banned.has(user) && { id: user, at: Math.random() };
    },
    otherwise: "/in",
  });
  const routes = [
    route("POST /in", function* () {
      yield* Session.login({ user: "ada" });
      return empty();
    }),
    route("POST /:change", function* ({ params: { change } }) {
      if (change === "out") yield* Session.logout();
      else if (change === "ban") banned.add("ada");
      else if (change === "flash") yield* Session.flash("Hello");
      else yield* Session.set({ user: change === "bob" ? "bob" : undefined });
      return empty();
    }),
    group("", [signedIn], [
      route("GET /sse", () => sse(inbox)),
      route("GET /bytes", () => bytes(inbox)),
    ]),
  ];
  for (const path of ["/sse", "/bytes"]) {
    for (const change of ["flash", "out", "clear", "bob", "ban"]) {
      banned.clear();
      await using app = createApp({ routes, middleware: [session(Session)] });
      const browser = client(app);
      await browser.post("/in");
      const reader = (await browser.get(path)).body!.pipeThrough(new TextDecoderStream())
        .getReader();
      const hears = async (text: string): Promise<boolean> => {
        const { value } = await reader.read().catch(() => ({ value: undefined }));
        return value !== undefined && (value.includes(text) || await hears(text));
      };
      equal(await hears("ready"), true);
      await browser.post(`/${change}`);
      await app.run(mail.publish("ada", "private"));
      equal(await hears("private"), change === "flash", `${path} after ${change}`);
      await reader.cancel().catch(() => {});
    }
  }
});

Deno.test("a body is whole when its route starts the session, ends it or is in a transaction", async () => {
  const parts = () => bytes(Stream.fromIterable([new Uint8Array([97]), new Uint8Array([98])]));
  const routes = [
    route("GET /start", function* () {
      yield* Session.login({ user: "ada" });
      return yield* parts();
    }),
    route("GET /read", function* () {
      yield* Session.get();
      return yield* parts();
    }),
    route("POST /clear", function* () {
      yield* Session.logout();
      return yield* parts();
    }),
  ];
  await using app = createApp({
    routes,
    middleware: [middleware((_, next) => Sql.transaction(next)), session(Session)],
    handlers: [Sql.sqlite(":memory:"), Store.sql()],
  });
  const browser = client(app);
  equal(await (await browser.get("/start")).text(), "ab");
  equal(await (await browser.get("/read")).text(), "ab");
  equal(await (await browser.post("/clear")).text(), "ab");
});
