/** Hono with a package from npm for each job that it leaves out, on that package's defaults. */
import { zValidator } from "@hono/zod-validator";
import { Idempotency } from "@node-idempotency/core";
import { MemoryStorageAdapter } from "@node-idempotency/storage-adapter-memory";
import { Hono } from "hono";
import { MemoryStore, type Session, sessionMiddleware } from "hono-sessions";
import { serverArguments } from "../scenarios.ts";
import { PERSONAL_HEADERS } from "../sites/data.ts";
import { addressOf } from "./data.ts";
import { STORES, type Texts } from "./stores.ts";
import { Person } from "./zod_person.ts";

const { scenario, address, folder } = serverArguments<
  keyof typeof STORES | "idempotent" | "call"
>();
const app = new Hono<{ Variables: { session: Session } }>();

type Driver = Parameters<typeof sessionMiddleware>[0]["store"];

/** The package's only driver with a store that runs on Deno is the one in memory. */
function driverFor({ get, set }: Texts): Driver {
  const save = async (id: string, data: unknown) => void await set(id, JSON.stringify(data));
  return {
    getSessionById: async (id = "") => JSON.parse(await get(id) as string ?? "null"),
    createSession: save,
    persistSessionData: save,
    deleteSession: (id: string) => save(id, null),
  };
}

if (scenario === "call") {
  const { default: ky } = await import("ky");
  const url = `${addressOf(folder, "upstream")}/one`;
  app.get("/", async (c) => c.text(Person.parse(await ky(url).json()).name));
} else if (scenario === "idempotent") {
  const keys = new Idempotency(new MemoryStorageAdapter());
  app.use(async (c, next) => {
    const { method, path } = c.req;
    const request = {
      method,
      path,
      headers: c.req.header(),
      body: await c.req.json<Record<string, unknown>>(),
    };
    const kept = await keys.onRequest<string, never>(request);
    if (kept) return new Response(kept.body, kept.additional);
    await next();
    const additional = { status: c.res.status, headers: [...c.res.headers] };
    await keys.onResponse(request, { body: await c.res.clone().text(), additional });
  });
  app.post("/", zValidator("json", Person), (c) => c.json({ id: c.req.valid("json").id }));
} else {
  const store = scenario === "memorySession"
    ? new MemoryStore()
    : driverFor(await STORES[scenario](folder, `${folder}/${address.port}.db`));
  // It has no expiry by default. Nor does it encrypt the id, and that is left so.
  app.use(sessionMiddleware({ store, expireAfterSeconds: 86_400 }));
  app.get("/login", (c) => {
    c.get("session").set("user", "ada");
    return c.text("in");
  });
  app.get("/", (c) => {
    const user = c.get("session").get("user");
    return user ? c.text(`${user}`, 200, PERSONAL_HEADERS) : c.text("who?", 401);
  });
}

Deno.serve(address, app.fetch);
