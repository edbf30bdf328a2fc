/** What every durable queue does, given handlers that share one database. */
import assert from "node:assert/strict";
import { Async, Exception, gen, type Handler, Log, pipe } from "@typelang/core";
import { type Job, job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { eventually } from "../../support/wire.ts";

export type Backing = () => readonly [Handler<Sql>, Handler<Jobs, Sql | Async>];

export const QUIETLY = { port: 0, handleSignals: false, onListen() {} };

/** An app that keeps what it reports. */
export function appOver(
  backing: Backing,
  ...jobs: Job<never, Async | Jobs | Exception<unknown>>[]
) {
  const [defects, warnings]: string[][] = [[], []];
  const app = createApp({
    routes: [],
    jobs,
    handlers: [Log.to(({ message }) => warnings.push(message)), ...backing()],
    onDefect: (error) => defects.push((error as Error).message),
  });
  return Object.assign(app, { defects, warnings });
}

export const until = (holds: () => boolean | Promise<boolean>) => eventually(holds, 30_000);
const NOTHING = { succeeded: 0, failed: 0 };

export async function queueContract(t: Deno.TestContext, backing: Backing): Promise<void> {
  await t.step(
    "a job commits and rolls back with its transaction, and with a savepoint",
    async () => {
      const seen: string[] = [];
      const note = job("note", { input: Schema.String }, (text) => void seen.push(text));
      const undone = (text: string) =>
        pipe(
          Sql.transaction(function* () {
            yield* note.enqueue(text);
            yield* Exception.fail({ tag: "No" });
          }),
          Exception.catchAll(() => {}),
        );
      await using app = appOver(backing, note);
      await app.run(undone("rolled back"));
      await app.run(Sql.transaction(function* () {
        yield* note.enqueue("kept");
        yield* undone("savepoint");
      }));
      assert.deepEqual(seen, []);
      assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 1, failed: 0 });
      assert.deepEqual(await app.run(Jobs.runDue()), NOTHING);
      assert.deepEqual(seen, ["kept"]);
    },
  );

  await t.step("input comes back as it went in", async () => {
    const input = Schema.Struct({ at: Schema.Date, cents: Schema.BigInt, text: Schema.String });
    const sent = { at: new Date(86_400_123), cents: 2n ** 70n, text: "a\0'\"\\u0000\ud800é😀$1" };
    let got;
    const keep = job("keep", { input }, (value) => void (got = value));
    await using app = appOver(backing, keep);
    await app.run(keep.enqueue(sent));
    await app.run(Jobs.runDue());
    assert.deepEqual(got, sent);
  });

  await t.step("a delay is waited for, and a key holds until its job has started", async () => {
    const seen: number[] = [];
    const count = job("count", { input: Schema.Number }, (n) => void seen.push(n));
    await using app = appOver(backing, count);
    await app.run(count.enqueue(1, { key: "a", delayMs: 3_600_000 }));
    await app.run(Sql.transaction(count.enqueue(2, { key: "a" })));
    for (const key of ["b", "", undefined, undefined]) await app.run(count.enqueue(3, { key }));
    await app.run(Jobs.runDue());
    assert.deepEqual(seen.splice(0), [3, 3, 3, 3]);
    await app.run(Jobs.runDue({ early: true }));
    await app.run(count.enqueue(4, { key: "a" }));
    await app.run(Jobs.runDue());
    assert.deepEqual(seen, [1, 4]);
  });

  await t.step("a failing job backs off, is listed, and can be retried or discarded", async () => {
    const tries: { id: string; attempt: number }[] = [];
    let broken = true;
    const options = { input: Schema.String, attempts: 2, retryDelayMs: 600_000 };
    const mail = job("mail", options, function* (_, attempt) {
      tries.push(attempt);
      if (broken) yield* Exception.fail({ tag: "Bounced", address: "private" });
    });
    await using app = appOver(backing, mail);
    const failed = () => app.run(Jobs.failed({ name: "mail" }));
    await app.run(mail.enqueue("ada", { key: "ada" }));
    assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 0, failed: 1 });
    assert.deepEqual([await failed(), await app.run(Jobs.runDue())], [[], NOTHING]);
    const { id } = tries[0];
    assert.equal(await app.run(Jobs.discard({ name: "mail", id })), false);
    await app.run(Jobs.runDue({ early: true }));

    const error = 'Cannot finish the job "mail": it failed with the error "Bounced"';
    const [{ failedAt, ...first }] = await failed();
    const whole = `${error}\n{ tag: "Bounced", address: "private" }`;
    assert.deepEqual(first, { name: "mail", id, input: "ada", attempts: 2, error: whole });
    assert.ok(Math.abs(failedAt - Date.now()) < 60_000);
    assert.deepEqual([app.warnings, app.defects], [[error], [error]]);

    broken = false;
    await app.run(mail.enqueue("again", { key: "ada" }));
    assert.equal(await app.run(Jobs.retry(first)), false);
    await app.run(Jobs.runDue());
    assert.equal(await app.run(Jobs.retry({ name: "mail", id: "no such id" })), false);
    assert.equal(await app.run(Jobs.retry(first)), true);
    assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 1, failed: 0 });
    assert.deepEqual(tries.filter((each) => each.id === id).map((each) => each.attempt), [1, 2, 3]);

    broken = true;
    await app.run(mail.enqueue("bob"));
    for (const early of [false, true]) await app.run(Jobs.runDue({ early }));
    assert.equal(await app.run(Jobs.discard((await failed())[0])), true);
    assert.deepEqual(await failed(), []);
  });

  await t.step("an attempt that takes too long is cancelled and fails", async () => {
    const slow = job("slow", { attempts: 1, timeoutMs: 10 }, () => Async.sleep(Infinity));
    await using app = appOver(backing, slow);
    await app.run(slow.enqueue());
    await app.run(Jobs.runDue());
    const [{ error }] = await app.run(Jobs.failed({ name: "slow" }));
    assert.match(error, /^Cannot finish the job "slow": it took more than 10 ms\n/);
  });

  await t.step(
    "an old release leaves unknown jobs alone, and keeps input it cannot read",
    async () => {
      const seen: unknown[] = [];
      const see = (value: unknown) => void seen.push(value);
      const before = job("changed", { input: Schema.Number }, see);
      const after = job("changed", { input: Schema.String, attempts: 1 }, see);
      const added = job("added", {}, () => see("added"));
      await using old = appOver(
        backing,
        job("changed", { input: Schema.Number, attempts: 1 }, see),
      );
      await using fresh = appOver(backing, after, added);
      await fresh.run(added.enqueue());
      await fresh.run(after.enqueue("new"));
      await old.run(before.enqueue(1));
      assert.deepEqual(await old.run(Jobs.runDue()), { succeeded: 1, failed: 1 });
      const [poisoned] = await old.run(Jobs.failed({ name: "changed" }));
      assert.match(poisoned.error, /^Cannot read the input of the job "changed": it does not fit/);
      await fresh.run(Jobs.retry(poisoned));
      await fresh.run(Jobs.runDue());
      assert.deepEqual(seen, [1, "new", "added"]);
    },
  );

  await t.step("two serving apps run each job once, within their limits", async () => {
    const seen: number[] = [];
    const gate = Promise.withResolvers<void>();
    const busy = job("busy", { input: Schema.Number, concurrency: 3 }, (n) => {
      seen.push(n);
      return Async.await(() => gate.promise);
    });
    await using first = appOver(backing, busy);
    await using second = appOver(backing, busy);
    await Promise.all([first, second].map((app) => app.serve(QUIETLY).ready));
    const all = Array.from({ length: 40 }, (_, n) => n);
    await first.run(Sql.transaction(function* () {
      for (const n of all) yield* busy.enqueue(n);
    }));
    await until(() => seen.length >= 6);
    await first.run(Async.sleep(60));
    assert.equal(seen.length, 6);
    gate.resolve();
    await until(() => seen.length >= all.length);
    await Promise.all([first.close(), second.close()]);
    assert.deepEqual(seen.toSorted((a, b) => a - b), all);
    assert.deepEqual([first.defects, second.defects], [[], []]);
  });

  await t.step("a shutdown waits for jobs, and hands back those that it cuts off", async () => {
    const events: string[] = [];
    let hang = true;
    const last = job(
      "last",
      { input: Schema.String, attempts: 1 },
      (kind, { attempt }) =>
        gen(function* () {
          events.push(`${kind} ${attempt}`);
          if (hang) {
            yield* kind === "long" ? Async.sleep(Infinity) : Async.await(() => closing.promise);
          }
          events.push(`${kind} done`);
        }),
    );
    const closing = Promise.withResolvers<void>();
    await using app = appOver(backing, last);
    await app.serve(QUIETLY).ready;
    for (const kind of ["short", "long"]) await app.run(last.enqueue(kind));
    await until(() => events.length === 2);
    const closed = app.close({ graceMs: 100, deadlineMs: 20_000 });
    setTimeout(closing.resolve, 5);
    await assert.rejects(closed, /cancelled after 100 ms: .*job last/);
    hang = false;
    await app.run(Jobs.runDue({ early: false }));
    assert.deepEqual(events.slice(2), ["short done", "long 1", "long done"]);
  });
}
