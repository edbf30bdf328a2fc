/** Each feature with Hono's own helpers and Zod. What Hono lacks is a few lines on the platform. */
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { stream, streamSSE } from "hono/streaming";
import { z } from "zod";
import { serverArguments } from "../scenarios.ts";
import { PERSONAL_HEADERS } from "../sites/data.ts";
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
import { STORES, type Texts } from "./stores.ts";
import { Person } from "./zod_person.ts";

const { scenario, address, folder } = serverArguments<FeatureName>();
const file = `${folder}/${address.port}.db`;
const app = new Hono();

const People = z.array(Person);

function calling<A>(path: string, schema: z.ZodType<A>, summary: (body: A) => string) {
  const url = addressOf(folder, "upstream") + path;
  app.get("/", async (c) => {
    const response = await fetch(url);
    return c.text(summary(schema.parse(await response.json())));
  });
}

function uploading() {
  app.post("/", zValidator("form", z.object({ title: z.string(), file: z.file() })), (c) => {
    const { title, file } = c.req.valid("form");
    return c.text(`${title} ${file.size}`);
  });
}

/** A session is JSON under its plain id, with no deadline. */
async function sessionsIn(open: (folder: string, file: string) => Texts | Promise<Texts>) {
  const store = await open(folder, file);
  app.get("/login", async (c) => {
    const id = crypto.randomUUID();
    await store.set(id, JSON.stringify({ user: "ada" }));
    setCookie(c, "session", id, { httpOnly: true, sameSite: "Lax" });
    return c.text("in");
  });
  app.get("/", async (c) => {
    const data = await store.get(getCookie(c, "session") ?? "");
    if (typeof data !== "string") return c.text("who?", 401);
    return c.text(JSON.parse(data).user, 200, PERSONAL_HEADERS);
  });
}

const setups: Record<FeatureName, () => unknown> = {
  list: () => app.get("/", (c) => c.json(PEOPLE)),
  response: () => app.get("/", (c) => c.json(People.parse(PEOPLE))),
  trimmed: () => app.get("/", (c) => c.json(People.parse(ACCOUNTS))),
  orders: () => app.get("/", (c) => c.json(ORDERS)),
  call: () => calling("/one", Person, ({ name }) => name),
  callList: () => calling("/all", People, ({ length }) => `${length}`),
  query() {
    const query = z.object({
      q: z.string().min(1),
      page: z.coerce.number().min(1),
      limit: z.coerce.number().max(100),
      sort: z.enum(["name", "price"]),
      tags: z.array(z.string()),
    });
    app.get("/", zValidator("query", query), (c) => c.json(c.req.valid("query")));
  },
  body: () => app.post("/", zValidator("json", People), (c) => c.json(c.req.valid("json").length)),
  rawText: () => app.post("/", async (c) => c.json((await c.req.text()).length)),
  fields() {
    const form = z.object(orderFields(z.string(), z.coerce.number()));
    app.post("/", zValidator("form", form), (c) => c.json(c.req.valid("form").count99));
  },
  upload: uploading,
  largeUpload: uploading,
  largeFile: () =>
    app.get("/", async (c) => {
      const { readable } = await Deno.open(`${folder}/${LARGE_FILE}`);
      return c.body(readable, 200, { "content-type": "text/css" });
    }),
  csv: () =>
    app.get("/", (c) => {
      c.header("content-type", "text/csv");
      return stream(c, async (out) => {
        for (const line of LINES) await out.write(line);
      });
    }),
  events: () =>
    app.get("/", (c) =>
      streamSSE(c, async (out) => {
        // The comment that typelang opens a stream with.
        await out.write(":\n\n");
        for (const data of EVENTS) await out.writeSSE({ data });
      })),
  sockets: () =>
    app.get("/echo", (c) => {
      const { socket, response } = Deno.upgradeWebSocket(c.req.raw);
      socket.onmessage = ({ data }) => socket.send(data);
      return response;
    }),
  memorySession: () => sessionsIn(STORES.memorySession),
  sqliteSession: () => sessionsIn(STORES.sqliteSession),
  kvSession: () => sessionsIn(STORES.kvSession),
  redisSession: () => sessionsIn(STORES.redisSession),
  postgresSession: () => sessionsIn(STORES.postgresSession),
  /** The replies in a `Map`, each with a digest of the request that it answers. */
  async idempotent() {
    const { createHash } = await import("node:crypto");
    const replies = new Map<string, { digest: string; reply?: string }>();
    app.use(async (c, next) => {
      const key = c.req.header("idempotency-key") ?? "";
      const digest = createHash("sha256").update(c.req.path + await c.req.text()).digest("hex");
      const known = replies.get(key);
      if (known?.digest === digest && known.reply) return c.json(JSON.parse(known.reply));
      if (known) return c.text("In use", 409);
      replies.set(key, { digest });
      await next();
      replies.set(key, { digest, reply: await c.res.clone().text() });
    });
    app.post("/", zValidator("json", Person), (c) => c.json({ id: c.req.valid("json").id }));
  },
};

await setups[scenario]();
Deno.serve(address, app.fetch);
