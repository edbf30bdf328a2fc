import assert from "node:assert/strict";
import { start } from "../support/process.ts";
import { ask, eventually, head, Wire } from "../support/wire.ts";

const APP = new URL("./shutdown_app.ts", import.meta.url);

const listening = (env = {}) =>
  start(APP, ["run", "--allow-net=127.0.0.1", "--allow-env=DENO_DEPLOY"], ["listen"], env);

async function opened(port: number, request: string): Promise<Wire> {
  const wire = await Wire.connect(port);
  await wire.write(request);
  return wire;
}

for (const signal of ["SIGINT", "SIGTERM"] as const) {
  Deno.test(`${signal} under load loses no accepted request and runs every finalizer`, async () => {
    await using server = await listening();
    using upload = await opened(
      server.port,
      `${head("POST /upload", { "content-length": "10" })}first`,
    );
    using events = await opened(server.port, head("GET /events"));
    const socket = new WebSocket(`ws://127.0.0.1:${server.port}/socket`);
    const closeCode = new Promise((resolve) => socket.onclose = ({ code }) => resolve(code));
    let answered = 0;
    const clients = Array.from({ length: 50 }, async () => {
      for (let reply; (reply = await ask(server, "GET /work").catch(() => undefined));) {
        // While the upload keeps the port open, new requests are turned away unstarted.
        if (reply.status === 503) return;
        assert.equal(reply.body, "done");
        answered++;
      }
    });
    await events.readUntil("tick 1");
    await eventually(() => answered >= 200 && socket.readyState === WebSocket.OPEN);

    server.child.kill(signal);
    const signalled = performance.now();
    assert.equal((await events.response()).complete, true);
    await Promise.all(clients);
    await upload.write("-last");
    assert.equal((await upload.response()).body, "first-last");
    assert.deepEqual([(await server.ended).code, await closeCode], [0, 1001]);
    assert.ok(performance.now() - signalled < 5_000);

    const tally = server.lines().find((line) => /"accepted"/.test(line))!;
    const all = answered + 3;
    assert.deepEqual(JSON.parse(tally), { accepted: all, released: all, worked: answered });
    assert.doesNotMatch(server.lines().join(), /error|defect|legacy/i);
  });
}

Deno.test("clients that never finish, and a second signal, do not hold up the exit", async () => {
  // Elsewhere the upload would get 25 seconds.
  await using server = await listening({ DENO_DEPLOY: "true" });
  using stuck = await opened(server.port, head("GET /stuck"));
  using _upload = await opened(server.port, `${head("POST /upload", { "content-length": "10" })}a`);
  using _halfHead = await opened(server.port, "GET /work HTTP/1.1\r\nhost: loc");
  using _silent = await opened(server.port, "");
  await ask(server, "GET /work");

  server.child.kill("SIGTERM");
  const signalled = performance.now();
  await eventually(async () => (await ask(server, "GET /none")).status === 503);
  server.child.kill("SIGINT");
  assert.equal((await stuck.response()).status, 503);
  assert.equal((await server.ended).code, 1);
  assert.ok(performance.now() - signalled < 5_000);
  assert.match(server.lines().join(), /cancelled after 3000 ms: .*GET \/stuck/);
  const { accepted, released } = JSON.parse(
    server.lines().find((line) => /"accepted"/.test(line))!,
  );
  assert.ok(accepted >= 3 && released === accepted, `${released} of ${accepted} were released`);
});

/** Signals a server while a GET that never ends, and a POST of 5 seconds, are running. */
async function signalledDuringOrder(env = {}) {
  await using server = await listening(env);
  using read = await opened(server.port, head("GET /stuck"));
  using order = await opened(server.port, head("POST /orders", { "content-length": "0" }));
  using _halfHead = await opened(server.port, "GET /work HTTP/1.1\r\nhost: loc");
  await ask(server, "GET /work");
  server.child.kill("SIGTERM");
  const statuses = [(await read.response()).status, (await order.response()).status];
  await server.ended;
  return { statuses, cutOff: /Cannot shut down cleanly: ([^"]*)/.exec(server.lines().join())?.[1] };
}

Deno.test("a shutdown waits past 3 seconds for a POST, but not for a GET", async () => {
  assert.deepEqual(await signalledDuringOrder(), {
    statuses: [503, 200],
    cutOff: "cancelled after 3000 ms: GET /stuck",
  });
});

Deno.test("on Deno Deploy, which allows 5 seconds, a POST gets 3 too", async () => {
  const { statuses, cutOff } = await signalledDuringOrder({ DENO_DEPLOY: "true" });
  assert.deepEqual(statuses, [503, 503]);
  assert.match(cutOff!, /^cancelled after 3000 ms: .*POST \/orders/);
});

Deno.test("deno serve runs the default export, and a slow request prints no warning", async () => {
  await using server = await start(APP, ["serve", "--host", "127.0.0.1", "--port", "0"]);
  assert.equal((await ask(server, "GET /work")).body, "done");
  using events = await opened(server.port, head("GET /events"));
  await events.readUntil("tick 1");
  assert.equal(server.lines().length, 1, server.lines().join("\n"));
});
