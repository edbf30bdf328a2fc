/** Elysia ships none of this middleware, so each is the least that its hooks can do. */
import { Elysia } from "elysia";
import { serverArguments, type SiteName } from "../scenarios.ts";
import { fortunesPage, HTML, isCrossSite, logRequest, tasksPage } from "./by_hand.ts";
import {
  openPool,
  PERSONAL_HEADERS,
  SECURE_HEADERS,
  tasksOf,
  TIMEOUT_MS,
  withExtraFortune,
} from "./data.ts";

const { scenario, address, folder } = serverArguments<SiteName>();

function inTime<T>(work: Promise<T>): Promise<T> {
  const { promise, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(() => reject(new Error("Timed out")), TIMEOUT_MS);
  return Promise.race([work, promise]).finally(() => clearTimeout(timer));
}

function signedIn() {
  const sessions = new Map<unknown, { user: string }>();
  return new Elysia()
    .onRequest(({ request, set, status }) => {
      Object.assign(set.headers, SECURE_HEADERS);
      set.headers["x-request-id"] = crypto.randomUUID();
      if (isCrossSite(request)) return status(403);
    })
    .derive(({ cookie }) => ({ start: Date.now(), session: sessions.get(cookie.session.value) }))
    .onAfterHandle(({ request, set, start }) => logRequest(request, set.status, start))
    .get("/login", ({ cookie }) => {
      const id = crypto.randomUUID();
      sessions.set(id, { user: "ada" });
      cookie.session.set({ value: id, httpOnly: true, sameSite: "lax" });
      return "in";
    })
    .get("/lists/:list", async ({ session, set, status }) => {
      if (session === undefined) return status(401, "who?");
      Object.assign(set.headers, PERSONAL_HEADERS);
      set.headers["content-type"] = HTML;
      return tasksPage(await inTime(tasksOf(session.user)));
    });
}

async function fortunes() {
  const pool = await openPool(folder);
  return new Elysia().get("/fortunes", async ({ set }) => {
    const { rows } = await pool.query("select id, message from fortune");
    set.headers["content-type"] = HTML;
    return fortunesPage(withExtraFortune(rows));
  });
}

Deno.serve(address, (scenario === "fortunes" ? await fortunes() : signedIn()).fetch);
