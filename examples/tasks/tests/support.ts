/** The real routes, middleware and SQL, on a database in memory and with hashes that cost nothing. */
import { Console } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { type App, createApp, perApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { client } from "@typelang/core/testing";
import { site } from "../app.ts";
import { Hashes } from "../domain/accounts.ts";
import type { TaskPage } from "../domain/schemas.ts";
import { migrated } from "../live/migrations.ts";

const quickHashes = Hashes.handler({
  ofPassword: (password) => password.reveal(),
  matches: (password, hash) => password.reveal() === hash,
  ofToken: (token) => token.reveal(),
});

export function testApp() {
  const database = perApp(Sql.spec, () => migrated(Sql.sqlite(":memory:")));
  const handlers = [Console.to(() => {}), database, Jobs.sqlite(), quickHashes] as const;
  return createApp({ ...site, handlers });
}

export const ada = { email: "ada@example.com", password: "analytical engine" };

/** An app in which Ada has signed up, taken a token and added `titles`. */
export async function withAda(...titles: string[]) {
  const app = testApp();
  const { cookies, post } = client(app);
  await post("/sign-up", { form: ada });
  for (const title of titles) await post("/tasks", { form: { title } });
  const api = await apiFor(app, await post("/token"));
  return {
    app,
    api,
    tab: () => client(app, { cookies, htmx: true }),
    tasks: async () => (await (await api.get("/api/tasks")).json() as typeof TaskPage.Type).tasks,
  };
}

/** A client of the API, with the token that `page` shows. */
export async function apiFor(app: App, page: Response) {
  const token = /id="token">([^<]+)/.exec(await page.text())?.[1];
  return client(app, { headers: { authorization: `Bearer ${token}` } });
}
