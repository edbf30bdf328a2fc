import { match, strictEqual as equal } from "node:assert/strict";
import { defineInterface, op, type Option, pipe, provide, seq } from "@typelang/core";
import { basicAuth, bearerAuth, Identity } from "@typelang/core/middleware";
import { createApp, group, middleware, route, text } from "@typelang/core/server";
import { call } from "../support/apps.ts";

interface User {
  readonly id: number;
  readonly name: string;
}

const Users = defineInterface("Users", {
  find: op<(token: string) => User | undefined>(),
  maybe: op<(token: string) => Option<User>>(),
});
const users = Users.handler({ find: (name) => ({ id: 1, name }), maybe: () => ({ tag: "None" }) });
const auth = bearerAuth({ verify: (token) => Users.find(token) });
const asking = <Who extends { name: unknown }>() =>
  route("GET /", () => seq().let(() => Identity.get<Who>()).return(({ name }) => text(`${name}`)));

Deno.test("a route may ask for the identity's type, or for part of it", async () => {
  const app = createApp({
    routes: [
      group("/a", [auth], [asking<User>()]),
      group("/b", [auth], [asking<{ name: string }>()]),
    ],
    handlers: [users],
  });
  for (const line of ["GET /a", "GET /b"]) {
    equal(await (await call(app, line, { authorization: "Bearer ada" })).text(), "ada");
  }
});

Deno.test("asking outside auth does not compile, and is a defect if forced", async () => {
  let defect: unknown;
  // @ts-expect-error Missing handler: Identity
  const app = createApp({ routes: [asking<User>()], onDefect: (error) => defect = error });
  equal((await call(app, "GET /")).status, 500);
  match(`${defect}`, /Identity\.get: it has no handler/);
});

Deno.test("a middleware of one's own may provide the identity", async () => {
  const guest = middleware(
    { provides: Identity.spec<User>() },
    (_, next) => pipe(next, provide(Identity.with<User>({ id: 0, name: "guest" }))),
  );
  const app = createApp({ routes: [asking<User>()], middleware: [guest] });
  equal(await (await call(app, "GET /")).text(), "guest");
});

/** Only the compiler reads these. */
export const refused = () => [
  // @ts-expect-error Missing handler: Identity of the type the program uses
  createApp({ routes: [asking<{ name: number }>()], middleware: [auth], handlers: [users] }),
  createApp({
    // @ts-expect-error the identity is the user name
    routes: [asking<User>()],
    middleware: [basicAuth({ username: "a", password: "b" })],
  }),
  // @ts-expect-error a fixed token names nobody
  createApp({ routes: [asking<User>()], middleware: [bearerAuth({ token: "t" })] }),
  // @ts-expect-error Missing handler: Users, which verify needs
  createApp({ routes: [asking<User>()], middleware: [auth] }),
  // @ts-expect-error a None would pass for an identity
  bearerAuth({ verify: (token: string) => Users.maybe(token) }),
  // @ts-expect-error a promise needs Async.await
  bearerAuth({ verify: (token: string) => Promise.resolve(token) }),
];
