/** Where the peers keep their sessions: text under an id, by each platform's own calls. */
import { openPool } from "../sites/data.ts";
import { addressOf } from "./data.ts";

export interface Texts {
  get(id: string): unknown;
  set(id: string, text: string): unknown;
}

export const STORES = {
  memorySession: (): Texts => new Map<string, string>(),
  async sqliteSession(_: string, file: string): Promise<Texts> {
    const { DatabaseSync } = await import("node:sqlite");
    const database = new DatabaseSync(file);
    database.exec("pragma journal_mode = wal; create table sessions (id text primary key, data)");
    const select = database.prepare("select data from sessions where id = ?");
    const replace = database.prepare("replace into sessions values (?, ?)");
    return { get: (id) => select.get(id)?.data, set: (id, text) => replace.run(id, text) };
  },
  async kvSession(_: string, file: string): Promise<Texts> {
    const kv = await Deno.openKv(file);
    return { get: async (id) => (await kv.get([id])).value, set: (id, text) => kv.set([id], text) };
  },
  async redisSession(folder: string): Promise<Texts> {
    const { createClient } = await import("redis");
    const client = await createClient({ url: addressOf(folder, "redis") }).connect();
    return { get: (id) => client.get(id), set: (id, text) => client.set(id, text) };
  },
  async postgresSession(folder: string): Promise<Texts> {
    const pool = await openPool(folder);
    await pool.query("create table if not exists sessions (id text primary key, data text)");
    const select = "select data from sessions where id = $1";
    const replace = "insert into sessions values ($1, $2) on conflict (id) do update set data = $2";
    return {
      get: async (id) => (await pool.query(select, [id])).rows[0]?.data,
      set: (id, text) => pool.query(replace, [id, text]),
    };
  },
};
