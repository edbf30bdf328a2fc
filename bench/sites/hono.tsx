/** Hono's own middleware and `html`. It has no sessions, so they are a `Map` by the plain id. */
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { csrf } from "hono/csrf";
import { html } from "hono/html";
import { logger } from "hono/logger";
import { requestId } from "hono/request-id";
import { secureHeaders } from "hono/secure-headers";
import { timeout } from "hono/timeout";
import { serverArguments, type SiteName } from "../scenarios.ts";
import {
  CREATE_TASKS,
  openPool,
  PERSONAL_HEADERS,
  tasksOf,
  TIMEOUT_MS,
  withExtraFortune,
} from "./data.ts";

const { scenario, address, folder } = serverArguments<SiteName>();
const app = new Hono<{ Variables: { user: string | undefined } }>();

// deno-fmt-ignore
const page = (title: string, content: unknown) =>
  html`<!doctype html><html><head><title>${title}</title></head><body>${content}</body></html>`;

if (scenario === "fortunes") {
  const pool = await openPool(folder);
  app.get("/fortunes", async (c) => {
    const { rows } = await pool.query("select id, message from fortune");
    return c.html(page(
      "Fortunes",
      <table>
        <tr>
          <th>id</th>
          <th>message</th>
        </tr>
        {withExtraFortune(rows).map(({ id, message }) => (
          <tr>
            <td>{id}</td>
            <td>{message}</td>
          </tr>
        ))}
      </table>,
    ));
  });
} else {
  const sessions = new Map<string | undefined, { user: string }>();
  app.use(
    logger(),
    requestId(),
    // The same headers as the other sites send, and no more.
    secureHeaders({
      contentSecurityPolicy: {
        defaultSrc: ["'self'"],
        imgSrc: ["'self'", "data:"],
        objectSrc: ["'none'"],
        baseUri: ["'none'"],
        formAction: ["'self'"],
        frameAncestors: ["'none'"],
      },
      referrerPolicy: "same-origin",
      xFrameOptions: "DENY",
      originAgentCluster: false,
      strictTransportSecurity: false,
      xDnsPrefetchControl: false,
      xDownloadOptions: false,
      xPermittedCrossDomainPolicies: false,
      xXssProtection: false,
    }),
    csrf(),
    async (c, next) => {
      c.set("user", sessions.get(getCookie(c, "session"))?.user);
      await next();
    },
    timeout(TIMEOUT_MS),
  );
  app.get("/login", (c) => {
    const id = crypto.randomUUID();
    sessions.set(id, { user: "ada" });
    setCookie(c, "session", id, { httpOnly: true, sameSite: "Lax" });
    return c.text("in");
  });
  app.get("/lists/:list", async (c) => {
    const user = c.get("user");
    if (!user) return c.text("who?", 401);
    const tasks = await tasksOf(user);
    const list = <ul>{tasks.map(({ id, title }) => <li id={`t${id}`}>{title}</li>)}</ul>;
    return c.html(page("Tasks", list), 200, PERSONAL_HEADERS);
  });
}

if (scenario === "form") {
  const { DatabaseSync } = await import("node:sqlite");
  const { zValidator } = await import("@hono/zod-validator");
  const { z } = await import("zod");
  const database = new DatabaseSync(`${folder}/${address.port}.db`);
  database.exec(`pragma journal_mode = wal; pragma synchronous = full; ${CREATE_TASKS}`);
  const insert = database.prepare("insert into tasks (owner, title, priority) values (?, ?, ?)");
  const NewTask = z.object({ title: z.string().min(1), priority: z.coerce.number().min(0) });
  app.post("/lists/:list", zValidator("form", NewTask), (c) => {
    const user = c.get("user");
    if (!user) return c.text("who?", 401);
    const { title, priority } = c.req.valid("form");
    insert.run(user, title, priority);
    return c.html(<li>{title}</li>, 200, PERSONAL_HEADERS);
  });
}

Deno.serve(address, app.fetch);
