import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { Async } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Sql } from "@typelang/core/sql";
import { appOver, QUIETLY } from "./contract.ts";

Deno.test("a job whose claim is answered during a shutdown goes back, and does not run", async () => {
  const seen: number[] = [];
  const note = job("note", {}, (_, { attempt }) => void seen.push(attempt));
  await using app = appOver(() => [Sql.sqlite(":memory:"), Jobs.sqlite()], note);
  await app.serve(QUIETLY).ready;
  const lock = Promise.withResolvers<void>();
  const enqueued = app.run(note.enqueue());
  const locked = app.run(Sql.transaction(Async.await(() => lock.promise)));
  await enqueued;
  await app.run(Async.sleep(20));
  const closed = app.close();
  lock.resolve();
  await Promise.all([locked, closed]);
  deepEqual(seen, []);
  await app.run(Jobs.runDue());
  deepEqual(seen, [1]);
});
