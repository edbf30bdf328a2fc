/** A site as the manual would have it, with every default left on. */
import { defineInterface, op } from "@typelang/core";
import {
  csrf,
  defineSession,
  logger,
  requestId,
  secureHeaders,
  session,
  timeout,
} from "@typelang/core/middleware";
import { type Child, createApp, layout, raw, route, text } from "@typelang/core/server";
import { serverArguments, type SiteName } from "../scenarios.ts";
import {
  CREATE_TASKS,
  type Fortune,
  openPool,
  tasksOf,
  TIMEOUT_MS,
  withExtraFortune,
} from "./data.ts";

const { scenario, address, folder } = serverArguments<SiteName>();

const Tasks = defineInterface("Tasks", {
  of: op<(user: string) => Awaited<ReturnType<typeof tasksOf>>>(),
});
const Session = defineSession<{ user: string }>();

const Page = ({ title, children }: { title: string; children?: Child }) => (
  <html>
    <head>
      <title>{title}</title>
    </head>
    <body>{children}</body>
  </html>
);

const middleware = [
  logger(),
  requestId(),
  secureHeaders(),
  csrf(),
  session(Session),
  timeout(TIMEOUT_MS),
  layout(({ content }) => <Page title="Tasks">{content}</Page>),
] as const;

const login = route("GET /login", function* () {
  yield* Session.login({ user: "ada" });
  return text("in");
});

const apps = {
  page() {
    const list = route("GET /lists/:list", function* () {
      const { user } = yield* Session.get();
      if (!user) return text("who?", { status: 401 });
      const tasks = yield* Tasks.of(user);
      return <ul>{tasks.map(({ id, title }) => <li id={`t${id}`}>{title}</li>)}</ul>;
    });
    const handlers = [Tasks.handler({ of: tasksOf })] as const;
    return createApp({ routes: [login, list], middleware, handlers });
  },

  async form() {
    const { Schema } = await import("@typelang/core/schema");
    const { Sql, sql } = await import("@typelang/core/sql");
    const body = Schema.Struct({
      title: Schema.String.check(Schema.minLength(1)),
      priority: Schema.Number.check(Schema.min(0)),
    });
    const add = route("POST /lists/:list", { body }, function* ({ body: { title, priority } }) {
      const { user } = yield* Session.get();
      if (!user) return text("who?", { status: 401 });
      yield* Sql.run(
        sql`insert into tasks (owner, title, priority) values (${user}, ${title}, ${priority})`,
      );
      return <li>{title}</li>;
    });
    const handlers = [Sql.sqlite(`${folder}/${address.port}.db`)] as const;
    const app = createApp({ routes: [login, add], middleware, handlers });
    await app.run(Sql.run(sql.unsafe(CREATE_TASKS)));
    return app;
  },

  async fortunes() {
    const { Sql, sql } = await import("@typelang/core/sql");
    const fortunes = route("GET /fortunes", function* () {
      const rows = yield* Sql.rows(sql`select id, message from fortune`);
      return (
        <>
          {raw("<!doctype html>")}
          <Page title="Fortunes">
            <table>
              <tr>
                <th>id</th>
                <th>message</th>
              </tr>
              {withExtraFortune(rows as unknown as Fortune[]).map(({ id, message }) => (
                <tr>
                  <td>{id}</td>
                  <td>{message}</td>
                </tr>
              ))}
            </table>
          </Page>
        </>
      );
    });
    const handlers = [Sql.postgres(await openPool(folder))] as const;
    return createApp({ routes: [fortunes], handlers });
  },
};

(await apps[scenario]()).serve(address);
