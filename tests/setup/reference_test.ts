import { doesNotMatch, match, strictEqual as equal } from "node:assert/strict";
import { lookUp } from "../../setup/manual/declarations.ts";
import { reference } from "../../setup/manual/reference.ts";

Deno.test("a signature stops before the body or the value", async () => {
  const [raw] = await lookUp("server/mod.ts", "raw");
  match(raw.signature, /^function raw\(\w+: string\): \w+$/);
  const [secret] = await lookUp("mod.ts", "Secret");
  equal(secret.signature, "class Secret");
  equal(secret.members.find(({ name }) => name === "reveal")?.signature, "reveal(): string");
});

Deno.test("operations and options in types that are not exported stand under their export", async () => {
  const core = await reference("core", "mod.ts");
  match(
    core,
    /### `Random.int`\n\n.*\n\n.*\nint\(min: number, max: number\): Program<number, Random>\n/,
  );
  match(await reference("middleware", "middleware/mod.ts"), /### `cors: origins`/);
  match(await reference("schema", "schema/mod.ts"), /### `Schema.Struct`/);
  match(core, /### `Async.retry: times`/);
  doesNotMatch(core, /@internal|@module|@example/);
});

Deno.test("an option that a type omits has no entry", async () => {
  const middleware = await reference("middleware", "middleware/mod.ts");
  match(middleware, /### `session: cookie: sameSite`/);
  doesNotMatch(middleware, /session: cookie: maxAge/);
});
