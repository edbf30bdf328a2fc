import assert from "node:assert/strict";
import { Async, defineInterface, Exception, op, pipe, seq, Stream } from "@typelang/core";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { bytes, createApp, route } from "@typelang/core/server";
import { answer, call, crash, defects, tracked } from "../support/apps.ts";
import { eventually, head, listen, Wire } from "../support/wire.ts";

const Db = defineInterface("Db", { row: op<(n: number) => string>() });

/** Rows without end, each from a handler that holds a connection. */
function exporting() {
  const log: string[] = [];
  const made = { rows: 0 };
  const rows = Stream.unfold(
    0,
    (n) => seq().let(() => Db.row(n)).return((row) => [row, n + 1] as const),
  );
  const routes = [route("GET /", () => bytes(rows, { headers: { "content-type": "text/csv" } }))];
  // @ts-expect-error the stream needs Db
  createApp({ routes });
  const db = Db.handlerWith({
    setup: () => tracked(log, "db"),
    operations: () => ({ row: (n) => (made.rows++, `${n},é\n`) }),
  });
  return { app: createApp({ routes, handlers: [db] }), log, made };
}

Deno.test("rows are made only as they are read, under the route's handlers", async () => {
  const { app, log, made } = exporting();
  const response = await call(app, "GET /");
  assert.deepEqual([response.headers.get("content-type"), made.rows], ["text/csv", 0]);
  const reader = response.body!.getReader();
  assert.match(new TextDecoder().decode((await reader.read()).value), /^0,é\n1,é\n/);
  await new Promise((resolve) => setTimeout(resolve, 20));
  assert.ok(made.rows < 10_000, `${made.rows} rows`);
  await reader.cancel();
  assert.deepEqual(log, ["open db", "close db Cancelled"]);
});

Deno.test("it stops when the client leaves, and HEAD makes no row", async () => {
  const { app, log, made } = exporting();
  await call(app, "HEAD /");
  assert.deepEqual([made.rows, log.splice(0).length], [0, 2]);
  await using server = listen(app);
  const wire = await Wire.connect(server.port);
  await wire.write(head("GET /"));
  await wire.readUntil("1000,");
  wire.close();
  await eventually(() => log.includes("close db Cancelled"));
});

Deno.test("text and bytes arrive in order, live and in a replay", async () => {
  const kept: Recording[] = [];
  const parts = ["a", "", new Uint8Array([98]), new Uint8Array(), "c".repeat(40_000), "d"];
  const slow = Stream.mapEffect((part: string | Uint8Array) =>
    Async.await(() => Promise.resolve(part))
  );
  const app = createApp({
    routes: [route("GET /", () => bytes(slow(Stream.fromIterable(parts)), { status: 201 }))],
    middleware: [recorder({ save: (recording) => void kept.push(recording), when: () => true })],
  });
  const whole = `ab${"c".repeat(40_000)}d`;
  assert.equal(await answer(app, "GET /"), `201 ${whole}`);
  await app.idle();
  const { response, divergence } = await replay(app, kept[0]);
  assert.deepEqual([await response.text(), divergence], [whole, undefined]);
});

Deno.test("a row does not wait for the next", async () => {
  const rows = pipe(
    Stream.fromIterable([0, 1e9]),
    Stream.mapEffect((ms) => seq().do(() => Async.sleep(ms)).return(() => "row")),
  );
  const app = createApp({ routes: [route("GET /", () => bytes(rows))] });
  const reader = (await call(app, "GET /")).body!.getReader();
  assert.equal((await reader.read()).value!.length, 3);
  await reader.cancel();
});

Deno.test("a stream that fails breaks the body, rolls back, and is reported once", async () => {
  const endings = {
    "crashed": () => crash(),
    'Cannot finish the response: it failed with the error "Gone"': () =>
      Exception.fail({ tag: "Gone" }),
    "Cannot send a stream's element: expected text or bytes, got number": () => 1 as never,
  };
  for (const [message, ending] of Object.entries(endings)) {
    const log: string[] = [];
    const { seen, options } = defects();
    const rows = pipe(Stream.fromIterable([0, 1]), Stream.mapEffect((n) => n ? ending() : "row"));
    const app = createApp({
      routes: [route("GET /", () => seq().do(() => tracked(log, "db")).return(() => bytes(rows)))],
      ...options,
    });
    await assert.rejects(answer(app, "GET /"));
    assert.deepEqual([seen, log[1]], [[message], "close db Defect"]);
  }
});
