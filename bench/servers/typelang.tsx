/** Every route is a generator that performs an operation, through the public API. */
import { defineInterface, op } from "@typelang/core";
import { createApp, json, route, text } from "@typelang/core/server";
import {
  fetchUser,
  findUser,
  GREETING,
  ORIGIN,
  OTHER_PATHS,
  ROWS,
  serverArguments,
  TOKEN,
} from "../scenarios.ts";

const { scenario, address, folder } = serverArguments();

const Data = defineInterface("Data", {
  greeting: op<() => string>(),
  user: op<(id: string) => ReturnType<typeof findUser>>(),
  rows: op<() => typeof ROWS>(),
});
const handlers = [Data.handler({
  greeting: () => GREETING,
  user: scenario === "promise" ? fetchUser : findUser,
  rows: () => ROWS,
})] as const;

const users = () => [
  ...OTHER_PATHS.map((path) =>
    route(`GET /${path.slice(1)}`, function* () {
      return json(yield* Data.user("other"));
    })
  ),
  route("GET /users/:id", function* ({ params }) {
    return json(yield* Data.user(params.id));
  }),
];

const apps = {
  text: () =>
    createApp({
      routes: [route("GET /", function* () {
        return text(yield* Data.greeting());
      })],
      handlers,
    }),
  json: () => createApp({ routes: users(), handlers }),
  promise: () => createApp({ routes: users(), handlers }),
  async middleware() {
    const { bearerAuth, cors, requestId } = await import("@typelang/core/middleware");
    return createApp({
      routes: users(),
      middleware: [cors({ origins: [ORIGIN] }), requestId(), bearerAuth({ token: TOKEN })],
      handlers,
    });
  },
  async post() {
    const { Schema } = await import("@typelang/core/schema");
    const body = Schema.Struct({
      name: Schema.String.check(Schema.minLength(1)),
      age: Schema.Number.check(Schema.min(0)),
      admin: Schema.Boolean,
      tags: Schema.Array(Schema.String),
    });
    return createApp({
      routes: [route("POST /users", { body }, function* ({ body }) {
        return json(yield* Data.user(body.name));
      })],
      handlers,
    });
  },
  table() {
    const table = route("GET /table", function* () {
      const rows = yield* Data.rows();
      return (
        <table>
          {rows.map(({ id, name, email }) => (
            <tr>
              <td>{id}</td>
              <td>{name}</td>
              <td>{email}</td>
            </tr>
          ))}
        </table>
      );
    });
    return createApp({ routes: [table], handlers });
  },
  async file() {
    const { staticFiles } = await import("@typelang/core/middleware");
    return createApp({
      routes: [],
      middleware: [staticFiles({ prefix: "/static", root: `${folder}/static` })],
    });
  },
};

(await apps[scenario]()).serve(address);
