import { H3, readValidatedBody } from "h3";
import { fetchUser, findUser, GREETING, OTHER_PATHS, serverArguments } from "../scenarios.ts";

const { scenario, address } = serverArguments();
const app = new H3();

if (scenario === "text") app.get("/", () => GREETING);
else if (scenario === "post") {
  const { NewUser } = await import("./zod_user.ts");
  app.post("/users", async (event) => findUser((await readValidatedBody(event, NewUser)).name));
} else {
  for (const path of OTHER_PATHS) app.get(path, () => findUser("other"));
  if (scenario === "promise") {
    app.get("/users/:id", async ({ context }) => await fetchUser(context.params!.id));
  } else app.get("/users/:id", ({ context }) => findUser(context.params!.id));
}

Deno.serve(address, app.fetch);
