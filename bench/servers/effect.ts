import { Effect, Schema } from "effect";
import { HttpRouter, HttpServerRequest, HttpServerResponse } from "effect/http";
import { fetchUser, findUser, GREETING, OTHER_PATHS, serverArguments } from "../scenarios.ts";

const { scenario, address } = serverArguments();
const { jsonUnsafe, text } = HttpServerResponse;

const NewUser = Schema.Struct({
  name: Schema.String.check(Schema.isMinLength(1)),
  age: Schema.Number.check(Schema.isGreaterThanOrEqualTo(0)),
  admin: Schema.Boolean,
  tags: Schema.Array(Schema.String),
});
const create = HttpServerRequest.schemaBodyJson(NewUser).pipe(
  Effect.map(({ name }) => jsonUnsafe(findUser(name))),
  Effect.orDie,
);
const show = scenario === "promise"
  ? HttpRouter.params.pipe(
    Effect.flatMap(({ id }) => Effect.promise(() => fetchUser(id!))),
    Effect.map((user) => jsonUnsafe(user)),
  )
  : Effect.map(HttpRouter.params, ({ id }) => jsonUnsafe(findUser(id!)));

const routes = scenario === "text"
  ? [HttpRouter.route("GET", "/", Effect.sync(() => text(GREETING)))]
  : scenario === "post"
  ? [HttpRouter.route("POST", "/users", create)]
  : [...OTHER_PATHS, "/users/:id"].map((path) =>
    HttpRouter.route("GET", path as `/${string}`, show)
  );

const { handler } = HttpRouter.toWebHandler(HttpRouter.addAll(routes), { disableLogger: true });
Deno.serve(address, (request) => handler(request));
