/** A scope in deno.json points this file's JSX at Hono, since `precompile` ignores pragmas. */
import { Hono } from "hono";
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
const app = new Hono();

if (scenario === "middleware") {
  const { cors } = await import("hono/cors");
  const { requestId } = await import("hono/request-id");
  const { bearerAuth } = await import("hono/bearer-auth");
  app.use(cors({ origin: [ORIGIN] }), requestId(), bearerAuth({ token: TOKEN }));
}

if (scenario === "text") app.get("/", (c) => c.text(GREETING));
else if (scenario === "post") {
  const { zValidator } = await import("@hono/zod-validator");
  const { NewUser } = await import("./zod_user.ts");
  app.post(
    "/users",
    zValidator("json", NewUser),
    (c) => c.json(findUser(c.req.valid("json").name)),
  );
} else if (scenario === "table") {
  app.get("/table", (c) =>
    c.html(
      <table>
        {ROWS.map(({ id, name, email }) => (
          <tr>
            <td>{id}</td>
            <td>{name}</td>
            <td>{email}</td>
          </tr>
        ))}
      </table>,
    ));
} else if (scenario === "file") {
  // The npm package has no Deno adapter, and asks for these two functions in its place.
  const { serveStatic } = await import("hono/serve-static");
  app.use(
    "/static/*",
    serveStatic({
      root: folder,
      isDir: (path) => Deno.statSync(path).isDirectory,
      getContent: (path) => Deno.readFile(path),
    }),
  );
} else {
  for (const path of OTHER_PATHS) app.get(path, (c) => c.json(findUser("other")));
  if (scenario === "promise") {
    app.get("/users/:id", async (c) => c.json(await fetchUser(c.req.param("id"))));
  } else app.get("/users/:id", (c) => c.json(findUser(c.req.param("id"))));
}

Deno.serve(address, app.fetch);
