import assert from "node:assert/strict";
import { Async, Exception, gen, par, pipe, seq, State, Stream } from "@typelang/core";
import {
  createApp,
  middleware,
  problem,
  route,
  type Socket,
  websocket,
} from "@typelang/core/server";
import { call, crash, defects, HANDSHAKE, tracked } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

const echo = ({ messages, send }: Socket) => pipe(messages, Stream.runForEach(send));
const echoing = (options?: Parameters<typeof websocket>[1]) =>
  createApp({ routes: [route("ALL /", () => websocket(echo, options))] });

async function connect({ url }: { url: string }, protocols?: string[]) {
  const socket = new WebSocket(url.replace("http", "ws"), protocols);
  socket.binaryType = "arraybuffer";
  const got: unknown[] = [];
  socket.onmessage = ({ data }) => got.push(typeof data === "string" ? data : new Uint8Array(data));
  const closed = new Promise<number>((resolve) => socket.onclose = ({ code }) => resolve(code));
  await new Promise((resolve, reject) => [socket.onopen, socket.onerror] = [resolve, reject]);
  return { socket, got, closed };
}

async function handshake(port: number, headers: Record<string, string> = {}): Promise<string> {
  using wire = await Wire.connect(port);
  await wire.write(head("GET /", { ...HANDSHAKE, ...headers }));
  return await wire.readUntil("\r\n\r\n");
}

Deno.test("text and bytes go both ways, in order, under an agreed subprotocol", async () => {
  await using server = listen(echoing({ protocols: ["v2", "v1"] }));
  const { socket, got, closed } = await connect(server, ["v1", "v2"]);
  const sent = ["é😀", new Uint8Array([0, 255]), ...Array.from({ length: 500 }, (_, n) => `${n}`)];
  for (const message of sent) socket.send(message);
  await eventually(() => got.length === sent.length);
  assert.deepEqual([socket.protocol, got], ["v2", sent]);
  socket.close();
  await closed;
});

Deno.test("a session has the route's handlers, and its end closes socket and scope", async () => {
  const log: string[] = [];
  const routes = [
    route(
      "GET /",
      (context) =>
        seq().do(() => tracked(log, "request")).return(() =>
          websocket(({ send }) =>
            gen(function* () {
              yield* tracked(log, "session");
              yield* send(
                <p>{yield* State.get<string>()} {context.headers.get("upgrade")} {context.ip}</p>,
              );
            })
          )
        ),
    ),
  ];
  // @ts-expect-error: the session needs State
  createApp({ routes });
  await using server = listen(createApp({ routes, handlers: [State.with("<")] }));
  const { got, closed } = await connect(server);
  assert.deepEqual([await closed, got], [1000, ["<p>&lt; websocket 127.0.0.1</p>"]]);
  assert.deepEqual(log.slice(2), ["close session Success", "close request Success"]);
});

Deno.test("messages that came before the close are all handled, and the session goes on", async () => {
  const log: unknown[] = [];
  const slowly = (message: unknown) =>
    seq().do(() => Async.sleep(5)).return(() => log.push(message));
  const session = ({ messages }: Socket) =>
    seq().do(() => pipe(messages, Stream.runForEach(slowly))).return(() => log.push("left"));
  await using server = listen(createApp({ routes: [route("GET /", () => websocket(session))] }));
  const { socket, closed } = await connect(server);
  for (const message of "abc") socket.send(message);
  socket.close();
  await closed;
  await eventually(() => log.includes("left"));
  assert.deepEqual(log, ["a", "b", "c", "left"]);
});

Deno.test("a session that only sends waits for a slow client, and ends once it has gone", async () => {
  const log: string[] = [];
  let sent = 0;
  const chunk = "x".repeat(65_536);
  const session = ({ send }: Socket) =>
    par.all([
      tracked(log, "feed"),
      pipe(seq().do(() => send(chunk)).return(() => sent++), Async.repeat({})),
    ]);
  await using server = listen(createApp({ routes: [route("GET /", () => websocket(session))] }));
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /", HANDSHAKE));
  await eventually(async () => {
    const before = sent;
    await new Promise((resolve) => setTimeout(resolve, 50));
    return sent > 0 && sent === before;
  });
  assert.ok(sent < 1_000, `${sent} messages were sent`);
  wire.close();
  await eventually(() => log.length === 2);
  assert.equal(log[1], "close feed Cancelled");
});

Deno.test("a message over the limit, counted in bytes, closes with 1009", async () => {
  await using server = listen(echoing({ maxMessageBytes: 4 }));
  for (const long of ["ééé", new Uint8Array(5)]) {
    const { socket, got, closed } = await connect(server);
    socket.send("éé");
    await eventually(() => got.length === 1);
    socket.send(long);
    assert.deepEqual([await closed, got], [1009, ["éé"]]);
  }
});

Deno.test("messages that pile up, even empty ones, close with 1008", async () => {
  const idle = websocket(() => Async.sleep(1e9), { maxBufferedBytes: 1_000 });
  await using server = listen(createApp({ routes: [route("GET /", () => idle)] }));
  const { socket, closed } = await connect(server);
  for (let count = 0; count < 4; count++) socket.send("");
  assert.equal(await closed, 1008);
});

Deno.test("when all sockets together hold too much, the one that holds most is closed", async () => {
  const idle = websocket(() => Async.sleep(1e9), { maxBufferedBytes: 2 ** 30 });
  await using server = listen(createApp({ routes: [route("GET /", () => idle)] }));
  const [modest, greedy] = [await connect(server), await connect(server)];
  const megabyte = new Uint8Array(2 ** 20);
  for (let count = 0; count < 8; count++) modest.socket.send(megabyte);
  for (let count = 0; count < 24; count++) greedy.socket.send(megabyte);
  assert.equal(await greedy.closed, 1008);
  assert.equal(modest.socket.readyState, WebSocket.OPEN);
  modest.socket.close();
  await modest.closed;
});

Deno.test("the close code tells a chosen end, a mapped error and a defect apart", async () => {
  const { seen, options } = defects();
  const app = createApp({
    routes: [
      route("GET /chosen", () => websocket(({ close }) => close(4001, "Bye"))),
      route("GET /mapped", () => websocket(() => Exception.fail({ tag: "Banned" }))),
      route("GET /defect", () => websocket(() => crash())),
      route("GET /code", () => websocket(({ close }) => close(1006))),
    ],
    errors: { Banned: () => problem(403) },
    ...options,
  });
  await using server = listen(app);
  const codes = [];
  for (const path of ["chosen", "mapped", "defect", "code"]) {
    codes.push(await (await connect({ url: `${server.url}/${path}` })).closed);
  }
  assert.deepEqual(codes, [4001, 4403, 1011, 1011]);
  assert.match(seen.join("\n"), /^crashed\n.*got 1006$/);
});

Deno.test("only the site's own pages, and those listed, may connect", async () => {
  await using server = listen(echoing({ origins: ["https://app.example"] }));
  const expected = {
    "http://localhost": 101,
    "https://localhost": 101,
    "https://app.example": 101,
    "http://app.example": 403,
    "http://localhost:81": 403,
    "http://localhost.example": 403,
    "null": 403,
  };
  for (const [origin, status] of Object.entries(expected)) {
    assert.match(
      await handshake(server.port, { origin }),
      new RegExp(`^HTTP/1.1 ${status}`),
      origin,
    );
  }
  assert.throws(() => websocket(echo, { origins: ["https://app.example/"] }), /write an origin/);
});

Deno.test("a request that is no handshake is told why", async () => {
  await using server = listen(echoing());
  const plain = await ask(server, "GET /");
  assert.deepEqual([plain.status, plain.headers.get("upgrade")], [426, "websocket"]);
  assert.match(plain.body, /only WebSocket connections/);
  assert.match(
    await handshake(server.port, { "sec-websocket-version": "8" }),
    /426[^]*version: 13/,
  );
  assert.match(await handshake(server.port, { "sec-websocket-key": "short" }), /^HTTP\/1.1 400/);
});

Deno.test("middleware adds to the handshake, and can still refuse it on the way out", async () => {
  let sessions = 0;
  const { seen, options } = defects();
  const after = middleware(({ headers }, next) =>
    seq().let(() => next).do(() => Async.sleep(1)).return((reply) =>
      headers.has("x-crash")
        ? crash()
        : headers.has("x-no")
        ? problem(403)
        : reply.withCookie("a", "b")
    )
  );
  const routes = [route("GET /", () => websocket(() => sessions++))];
  await using server = listen(createApp({ routes, middleware: [after], ...options }));
  assert.match(await handshake(server.port, { "x-crash": "1" }), /^HTTP\/1.1 500/);
  assert.match(await handshake(server.port, { "x-no": "1" }), /^HTTP\/1.1 403/);
  assert.deepEqual([sessions, seen], [0, ["crashed"]]);
  const accepted = await handshake(server.port);
  assert.match(accepted, /^HTTP\/1.1 101/);
  // Deno 2.5 writes the whole handshake itself.
  assert.equal(/set-cookie: a=b/i.test(accepted), !Deno.version.deno.startsWith("2.5."));
  assert.equal((await ask(server, "GET /")).status, 426);
});

Deno.test("shutdown closes sockets with 1001 and runs their cleanup", async () => {
  const log: string[] = [];
  const session = () => seq().do(() => tracked(log, "s")).return(() => Async.sleep(1e9));
  const app = createApp({ routes: [route("GET /", () => websocket(session))] });
  const server = listen(app, { graceMs: 1e9 });
  const { closed } = await connect(server);
  await eventually(() => log.length === 1);
  await server.shutdown();
  assert.deepEqual([await closed, log[1]], [1001, "close s Cancelled"]);
});

Deno.test("a handshake with no connection behind it still closes its scope", async () => {
  const log: string[] = [];
  const open = route(
    "GET /",
    () => seq().do(() => tracked(log, "r")).return(() => websocket(echo)),
  );
  assert.equal((await call(createApp({ routes: [open] }), "GET /", HANDSHAKE)).status, 101);
  await eventually(() => log[1] === "close r Cancelled");
});

Deno.test("a message goes to one reader, and not to one who gave up or who waits for the close", async () => {
  const session = ({ messages, send, closed }: Socket) => {
    const one = Stream.runCollect(pipe(messages, Stream.take(1)));
    const answer = seq().then(() => one).return(([message]) => send(message));
    return gen(function* () {
      yield* par.race([one, Async.sleep(1)]);
      yield* par.all([closed, answer, answer, send("ready")]);
    });
  };
  await using server = listen(createApp({ routes: [route("GET /", () => websocket(session))] }));
  const { socket, got, closed } = await connect(server);
  await eventually(() => got.length === 1);
  for (const message of ["a", "b"]) socket.send(message);
  await eventually(() => got.length === 3);
  assert.deepEqual(got, ["ready", "a", "b"]);
  socket.close();
  await closed;
});
