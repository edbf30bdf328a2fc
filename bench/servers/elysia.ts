import { Elysia, t } from "elysia";
import { fetchUser, findUser, GREETING, OTHER_PATHS, serverArguments } from "../scenarios.ts";

const { scenario, address } = serverArguments();
const app = new Elysia();

if (scenario === "text") app.get("/", () => GREETING);
else if (scenario === "post") {
  app.post("/users", ({ body }) => findUser(body.name), {
    body: t.Object({
      name: t.String({ minLength: 1 }),
      age: t.Number({ minimum: 0 }),
      admin: t.Boolean(),
      tags: t.Array(t.String()),
    }),
  });
} else {
  for (const path of OTHER_PATHS) app.get(path, () => findUser("other"));
  if (scenario === "promise") {
    app.get("/users/:id", async ({ params }) => await fetchUser(params.id));
  } else app.get("/users/:id", ({ params }) => findUser(params.id));
}

Deno.serve(address, app.fetch);
