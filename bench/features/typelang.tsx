/** Each feature as the manual teaches it, with every default left on. */
import { type Handler, Http, pipe, Stream } from "@typelang/core";
import { defineSession, idempotent, session } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { bytes, createApp, file, json, route, sse, text, websocket } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { serverArguments } from "../scenarios.ts";
import { openPool } from "../sites/data.ts";
import {
  ACCOUNTS,
  addressOf,
  EVENTS,
  LARGE_FILE,
  LINES,
  orderFields,
  ORDERS,
  PEOPLE,
} from "./data.ts";
import type { FeatureName } from "./scenarios.ts";

const { scenario, address, folder } = serverArguments<FeatureName>();
const database = `${folder}/${address.port}.db`;

const Person = Schema.Struct({
  id: Schema.Number,
  name: Schema.String.check(Schema.minLength(1)),
  email: Schema.String,
  active: Schema.Boolean,
  tags: Schema.Array(Schema.String),
});
const People = Schema.Array(Person);

const respondWith = (people: typeof PEOPLE) =>
  createApp({ routes: [route("GET /", { response: People }, () => json(people))] });

function calling<A>(path: string, decode: Schema<A>, summary: (body: A) => string) {
  const url = addressOf(folder, "upstream") + path;
  const call = route("GET /", function* () {
    const { body } = yield* Http.get(url, { decode });
    return text(summary(body));
  });
  const failed = () => text("The other server failed", { status: 502 });
  return createApp({
    routes: [call],
    handlers: [Http.live()],
    errors: { HttpNetwork: failed, HttpTooLarge: failed, HttpStatus: failed, HttpDecode: failed },
  });
}

function uploading() {
  const body = Schema.Struct({ title: Schema.String, file: Schema.File });
  const take = route("POST /", { body }, ({ body }) => text(`${body.title} ${body.file.size}`));
  return createApp({ routes: [take] });
}

const Session = defineSession<{ user: string }>();
const signedIn = {
  routes: [
    route("GET /login", function* () {
      yield* Session.login({ user: "ada" });
      return text("in");
    }),
    route("GET /", function* () {
      const { user } = yield* Session.get();
      return user ? text(user) : text("who?", { status: 401 });
    }),
  ],
  middleware: [session(Session)],
} as const;
const sessionsIn = (store: Handler<Store>) => createApp({ ...signedIn, handlers: [store] });

const apps = {
  list: () => createApp({ routes: [route("GET /", () => json(PEOPLE))] }),
  response: () => respondWith(PEOPLE),
  trimmed: () => respondWith(ACCOUNTS),
  orders: () => createApp({ routes: [route("GET /", () => json(ORDERS))] }),
  call: () => calling("/one", Person, ({ name }) => name),
  callList: () => calling("/all", People, ({ length }) => `${length}`),
  query() {
    const query = Schema.Struct({
      q: Schema.String.check(Schema.minLength(1)),
      page: Schema.Number.check(Schema.min(1)),
      limit: Schema.Number.check(Schema.max(100)),
      sort: Schema.Literal("name", "price"),
      tags: Schema.Array(Schema.String),
    });
    return createApp({ routes: [route("GET /", { query }, ({ query }) => json(query))] });
  },
  body: () =>
    createApp({ routes: [route("POST /", { body: People }, ({ body }) => json(body.length))] }),
  rawText() {
    const count = route("POST /", function* ({ body }) {
      return json((yield* body.text()).length);
    });
    return createApp({ routes: [count] });
  },
  fields() {
    const body = Schema.Struct(orderFields(Schema.String, Schema.Number));
    return createApp({ routes: [route("POST /", { body }, ({ body }) => json(body.count99))] });
  },
  upload: uploading,
  largeUpload: uploading,
  largeFile: () => createApp({ routes: [route("GET /", () => file(`${folder}/${LARGE_FILE}`))] }),
  csv() {
    const headers = { "content-type": "text/csv" };
    const download = route("GET /", () => bytes(Stream.fromIterable(LINES), { headers }));
    return createApp({ routes: [download] });
  },
  events: () => createApp({ routes: [route("GET /", () => sse(Stream.fromIterable(EVENTS)))] }),
  sockets() {
    const echo = route(
      "GET /echo",
      () => websocket(({ messages, send }) => pipe(messages, Stream.runForEach(send))),
    );
    return createApp({ routes: [echo] });
  },
  memorySession: () => createApp(signedIn),
  sqliteSession: () => createApp({ ...signedIn, handlers: [Sql.sqlite(database), Store.sql()] }),
  kvSession: async () => sessionsIn(Store.kv(await Deno.openKv(database))),
  async redisSession() {
    const { createClient } = await import("redis");
    const client = await createClient({ url: addressOf(folder, "redis") }).connect();
    return sessionsIn(Store.redis(client));
  },
  async postgresSession() {
    return createApp({
      ...signedIn,
      handlers: [Sql.postgres(await openPool(folder)), Store.sql()],
    });
  },
  idempotent() {
    // A request that writes nothing would leave no reply to keep.
    const order = route("POST /", { body: Person }, function* ({ body }) {
      yield* Store.increment("orders");
      return json({ id: body.id });
    });
    const handlers = [Store.memory({ maxEntries: 1e6, maxBytes: 2 ** 30 })] as const;
    return createApp({ routes: [order], middleware: [idempotent()], handlers });
  },
};

(await apps[scenario]()).serve(address);
