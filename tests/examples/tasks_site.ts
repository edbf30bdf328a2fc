/** The example with its live handlers, on a database of its own. */
import { DatabaseSync } from "node:sqlite";
import { Console } from "@typelang/core";
import { createApp } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { app } from "../../examples/tasks/app.ts";
import { openDatabase } from "../../examples/tasks/live/database.ts";
import { liveHandlers } from "../../examples/tasks/live/handlers.ts";
import { listen } from "../support/wire.ts";

/** The path of a temporary database, which `sql` may fill. */
export function databaseFile(sql?: string): { path: string } & Disposable {
  const folder = Deno.makeTempDirSync();
  const path = `${folder}/tasks.db`;
  if (sql !== undefined) {
    const database = new DatabaseSync(path);
    database.exec(sql);
    database.close();
  }
  return { path, [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
}

export function tasksSite(sql?: string): { url: string; port: number } & AsyncDisposable {
  const file = databaseFile(sql);
  const database = openDatabase(file.path);
  const handlers = liveHandlers(database, Store.memory());
  const server = listen(createApp({ ...app, handlers }).with(Console.to(() => {})));
  return {
    url: server.url,
    port: server.port,
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      database[Symbol.dispose]();
      file[Symbol.dispose]();
    },
  };
}

export const PASSWORD = "analytical engine";

/** Signs up or in, takes a token, and sends both credentials from then on. */
export async function enter(url: string, name: string, page = "/sign-up") {
  const body = new URLSearchParams({ email: `${name}@example.com`, password: PASSWORD });
  const entered = await fetch(url + page, { method: "POST", body, redirect: "manual" });
  if (entered.status !== 303) throw new Error(`Cannot enter: ${await entered.text()}`);
  await entered.body?.cancel();
  const cookie = entered.headers.get("set-cookie")!.split(";")[0];
  const panel = await (await fetch(`${url}/token`, { method: "POST", headers: { cookie } })).text();
  const headers = { cookie, authorization: `Bearer ${/id="token">([^<]+)/.exec(panel)![1]}` };

  async function send(line: string, json?: unknown, to = url) {
    const [method, path] = line.split(" ");
    const response = await fetch(to + path, {
      method,
      headers: { ...headers, "content-type": "application/json" },
      body: JSON.stringify(json),
      redirect: "manual",
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, body: isJson ? JSON.parse(text) : text };
  }
  return { headers, send };
}
