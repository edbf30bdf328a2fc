/** An app behind the nginx block that docs/deployment.md prints. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { Async, gen, pipe, seq, Stream } from "@typelang/core";
import { createApp, json, route, sse, text, websocket } from "@typelang/core/server";
import { listing } from "../support/manual.ts";
import { startNginx } from "../support/nginx.ts";
import { ask, head, listen, Wire } from "../support/wire.ts";

const BLOCK = listing("deployment", "nginx");
const MIB = 2 ** 20;
const COOKIES = ["a", "b", "c", "d"];

const app = createApp({
  trustedProxies: 1,
  routes: [
    route("GET /who", ({ ip, url, requestId }) => json({ ip, origin: url.origin, requestId })),
    route(
      "GET /echo",
      () =>
        websocket((socket) =>
          pipe(socket.messages, Stream.runForEach((data) => socket.send(data)))
        ),
    ),
    route(
      "POST /upload",
      { limits: { bodyBytes: 8 * MIB } },
      ({ body }) => seq().then(() => body.bytes()).return(({ length }) => text(`${length}`)),
    ),
    route("GET /cookies", ({ cookies }) =>
      COOKIES.reduce(
        (reply, name) => reply.withCookie(name, name.repeat(3900)),
        json(COOKIES.map((name) => cookies.get(name)?.length ?? 0)),
      )),
    route("GET /events", () =>
      sse(pipe(
        Stream.fromIterable([0, 3_600_000]),
        Stream.mapEffect((ms) =>
          gen(function* () {
            yield* Async.sleep(ms);
            return { data: `after ${ms}` };
          })
        ),
      ))),
  ],
});

Deno.test("behind the manual's nginx block", async (t) => {
  await using server = listen(app);
  ok(BLOCK.includes("127.0.0.1:8000"));
  await using nginx = await startNginx(BLOCK.replace(":8000", `:${server.port}`));

  await t.step(
    "the app sees the client's host, and believes none of its forwarding headers",
    async () => {
      const { body } = await ask(nginx, "GET /who", {
        host: "shop.example:8443",
        "x-forwarded-for": "192.0.2.1",
        "x-forwarded-proto": "https",
        "x-request-id": "chosen",
      });
      const { requestId, ...seen } = JSON.parse(body);
      deepEqual(seen, { ip: "127.0.0.1", origin: "http://shop.example:8443" });
      match(requestId, /^[\da-f]{32}$/);
    },
  );

  await t.step("a WebSocket opens and carries messages", async () => {
    const socket = new WebSocket(`${nginx.url.replace("http", "ws")}/echo`);
    const received: unknown[] = [];
    socket.onopen = () => socket.send("héllo");
    socket.onmessage = ({ data }) => (received.push(data), socket.close());
    await new Promise((closed) => socket.onclose = closed);
    deepEqual(received, ["héllo"]);
  });

  await t.step("an offer of another protocol gets an ordinary reply", async () => {
    equal((await ask(nginx, "GET /who", { upgrade: "h2c" })).status, 200);
  });

  await t.step("the route's own limit decides on an upload, whole or in chunks", async () => {
    for (const chunked of [false, true]) {
      const upload = async (size: number) => {
        const content = new Uint8Array(size);
        const body = chunked ? ReadableStream.from([content]) : content;
        const response = await fetch(`${nginx.url}/upload`, { method: "POST", body });
        return `${response.status} ${await response.text()}`;
      };
      equal(await upload(8 * MIB), `200 ${8 * MIB}`);
      match(await upload(9 * MIB), /^413 \{.*8388608/);
    }
  });

  await t.step("several large cookies are set, and come back", async () => {
    const first = await ask(nginx, "GET /cookies");
    equal(first.status, 200);
    const cookie = first.headers.getSetCookie().map((line) => line.split(";")[0]).join("; ");
    equal((await ask(nginx, "GET /cookies", { cookie })).body, "[3900,3900,3900,3900]");
  });

  await t.step("an event arrives while its stream is still open", async () => {
    using wire = await Wire.connect(nginx.port);
    await wire.write(head("GET /events"));
    match(await wire.readUntil("after 0"), /^HTTP\/1.1 200/);
  });
});
