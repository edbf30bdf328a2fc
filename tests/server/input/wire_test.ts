import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { createApp, json, middleware, route } from "@typelang/core/server";
import { seq } from "@typelang/core";
import { eventually, head, listen, Wire } from "../../support/wire.ts";
import { echo, JSON_TYPE } from "./echo.ts";

const start = (headers: Record<string, string>) =>
  head("POST /", { "content-type": JSON_TYPE, ...headers });
const CHUNKED = { "transfer-encoding": "chunked" };
const chunk = (text: string) => `${text.length.toString(16)}\r\n${text}\r\n`;

Deno.test("a declared length over the limit is 413 before any of the body is sent", async () => {
  await using server = listen(echo(Schema.Unknown));
  using wire = await Wire.connect(server.port);
  await wire.write(start({ "content-length": "5000000000" }));
  assert.match(await wire.readUntil("bytes."), /^HTTP\/1.1 413/);
});

Deno.test("a chunked body is 413 as soon as it passes the limit, without its end", async () => {
  await using server = listen(echo(Schema.Unknown, { bodyBytes: 10 }));
  using wire = await Wire.connect(server.port);
  await wire.write(start(CHUNKED) + chunk("[1,2,3,") + chunk("4,5,6,"));
  assert.match(await wire.readUntil("bytes."), /^HTTP\/1.1 413/);
});

Deno.test("a character split between chunks is read whole", async () => {
  await using server = listen(echo(Schema.String));
  using wire = await Wire.connect(server.port);
  await wire.write(start(CHUNKED) + chunk('"Zo\xc3') + chunk('\xab"') + chunk(""));
  assert.equal((await wire.response()).body, '"Zoë"');
});

Deno.test("a body that stalls is 408", async () => {
  await using server = listen(echo(Schema.Unknown, { bodyTimeoutMs: 20 }));
  for (
    const partial of [
      start({ "content-length": "9" }) + "[1,",
      start(CHUNKED) + chunk("[1,"),
    ]
  ) {
    using wire = await Wire.connect(server.port);
    await wire.write(partial);
    assert.match(await wire.readUntil("within 20 ms."), /^HTTP\/1.1 408/);
  }
});

Deno.test("a client that leaves in mid-upload runs no route and is no defect", async () => {
  const seen: unknown[] = [];
  let entered = false;
  const watch = middleware((_, next) => {
    entered = true;
    return seq().let(() => next).tap(({ status }) => void seen.push(status)).value();
  });
  const app = createApp({
    routes: [route("POST /", { body: Schema.Number }, ({ body }) => json(seen.push(body)))],
    middleware: [watch],
    onDefect: (error) => seen.push(error),
  });
  {
    await using server = listen(app);
    using wire = await Wire.connect(server.port);
    await wire.write(start({ "content-length": "9" }) + "123");
    await eventually(() => entered);
    wire.close();
  }
  // The read fails first on one version of Deno, and the request is cancelled first on another.
  assert.deepEqual(seen.filter((each) => each !== 400), []);
});
