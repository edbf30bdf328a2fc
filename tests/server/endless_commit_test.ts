import assert from "node:assert/strict";
import { defineInterface, op, pipe, provide, Stream } from "@typelang/core";
import { createApp, middleware, route, sse } from "@typelang/core/server";
import { answer, defects, tracked } from "../support/apps.ts";

const Db = defineInterface("Db", {
  insert: op<() => void>({ kind: "undoable" }),
  count: op<() => number>({ kind: "read" }),
});

function shop(where: "handlers" | "middleware") {
  const log: string[] = [];
  const { seen, options } = defects();
  const transaction = (name: string) =>
    Db.handlerWith({
      setup: () => tracked(log, name),
      operations: () => ({ insert() {}, count: () => 7 }),
    });
  const events = sse(Stream.fromIterable([{ data: "hi" }]));
  const app = createApp({
    ...options,
    routes: [
      route("POST /pending", function* () {
        yield* Db.insert();
        return yield* events;
      }),
      route("POST /committed", function* () {
        yield* pipe(Db.insert(), provide(transaction("own")));
        yield* Db.count();
        return yield* events;
      }),
    ],
    middleware: [
      middleware((_, next) =>
        where === "middleware" ? pipe(next, provide(transaction("inner"))) : next
      ),
    ],
    handlers: [transaction("request")],
  });
  return { app, log, seen };
}

for (const where of ["handlers", "middleware"] as const) {
  Deno.test(`an event stream is refused while writes wait for a transaction in ${where}`, async () => {
    const { app, log, seen } = shop(where);
    assert.match(await answer(app, "POST /pending"), /^500 /);
    assert.match(seen.join(), /writes that would stay uncommitted/);
    assert.deepEqual(log.filter((line) => line.endsWith("Success")), []);
  });

  Deno.test(`it starts once they are committed, with a transaction in ${where}`, async () => {
    const { app, log, seen } = shop(where);
    assert.match(await answer(app, "POST /committed"), /^200 .*data: hi/s);
    assert.deepEqual([seen, log.includes("close own Success")], [[], true]);
  });
}
