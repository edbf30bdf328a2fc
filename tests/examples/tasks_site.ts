/** The example with its live handlers, in this process. */
import { Console } from "@typelang/core";
import { recorder, type Recording } from "@typelang/core/replay";
import { type App, createApp } from "@typelang/core/server";
import { client } from "@typelang/core/testing";
import { site } from "../../examples/tasks/app.ts";
import { scryptHashes } from "../../examples/tasks/live/hashes.ts";
import type { onPostgres } from "../../examples/tasks/live/postgres.ts";
import type { onSqlite } from "../../examples/tasks/live/sqlite.ts";
import { apiFor } from "../../examples/tasks/tests/support.ts";

export type Storage = ReturnType<typeof onSqlite | typeof onPostgres>;

export function tempFolder(): { path: string } & Disposable {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** With `kept`, every request is recorded into that list. */
export function tasksApp(storage: Storage, kept?: Recording[]) {
  const record = recorder({ save: (each) => kept?.push(each), when: () => kept !== undefined });
  return createApp({
    ...site,
    middleware: [record, ...site.middleware],
    handlers: [Console.to(() => {}), ...storage, scryptHashes],
  });
}

export const PASSWORD = "analytical engine";

/** Signs up or in, and takes a token. `pages` sends the session, and `api` the token. */
export async function enter(app: App, name: string, page = "/sign-up") {
  const pages = client(app);
  const form = { email: `${name}@example.com`, password: PASSWORD };
  const entered = await pages.post(page, { form });
  if (entered.status !== 303) throw new Error(`Cannot enter: ${await entered.text()}`);
  const api = await apiFor(app, await pages.post("/token"));
  const add = async (title: string) => (await api.post("/api/tasks", { json: { title } })).json();
  const list = async (query = {}) =>
    (await api.get(`/api/tasks?${new URLSearchParams(query)}`)).json();
  return { pages, api, add, list };
}
