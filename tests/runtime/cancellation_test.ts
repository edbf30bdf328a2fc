import assert from "node:assert/strict";
import {
  Async,
  defer,
  defineInterface,
  ensuring,
  err,
  Exception,
  gen,
  op,
  par,
  pipe,
  type Program,
  seq,
  stack,
} from "@typelang/core";
import { never, Probe } from "./probe.ts";

const Job = defineInterface("Job", { run: op<() => void>() });
const live = stack(Async.live(), Exception.tryCatch());
const timedOut = err({ tag: "Timeout", ms: 1 });

Deno.test("a signal that has already aborted runs nothing", async () => {
  const run = stack().run(() => assert.fail("ran"), { signal: AbortSignal.abort("early") });
  await assert.rejects(run, (reason) => reason === "early");
});

Deno.test("cancellation reaches the handler's signal, with its reason", async () => {
  const controller = new AbortController();
  const reasons: unknown[] = [];
  const job = Job.handler({
    run: ({ signal }) => new Promise(() => signal.onabort = () => reasons.push(signal.reason)),
  });
  const running = stack(job).run(Job.run(), controller);
  controller.abort("enough");
  await assert.rejects(running, (reason) => reason === "enough");
  assert.deepEqual(reasons, ["enough"]);
});

Deno.test("a timeout aborts the signal of its own branch only", async () => {
  const signals: AbortSignal[] = [];
  const watch = (wait: Promise<void>) => Async.await((signal) => (signals.push(signal), wait));
  await new Probe().run(
    seq().do(() => watch(Promise.resolve()))
      .return(() => Async.timeout(1)(watch(new Promise(() => {})))),
  );
  assert.deepEqual(signals.map(({ aborted }) => aborted), [false, true]);
});

Deno.test("a step that cancels its own run is the last, even with its operation in hand", async () => {
  for (const style of ["seq", "gen"]) {
    const controller = new AbortController();
    const last = () => (controller.abort("stop"), Job.run());
    const program = style === "seq" ? seq().do(last).value() : gen(function* () {
      yield* last();
    });
    const job = Job.handler({ run: () => assert.fail("performed") });
    const report = (error: unknown) => reported.push(error);
    const reported: unknown[] = [];
    await assert.rejects(stack(job).run(program, { signal: controller.signal, report }), /stop/);
    assert.deepEqual(reported, []);
  }
});

Deno.test("a promise that rejects after it was abandoned is not unhandled", async () => {
  const late = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const job = Job.handler({ run: () => late[0].promise });
  const both = Async.timeout(1)(par.all([Job.run(), Async.await(() => late[1].promise)]));
  assert.deepEqual(await stack(job, Async.virtual(), Exception.tryCatch()).run(both), timedOut);
  for (const { reject } of late) reject(new Error("too late"));
  await live.run(Async.sleep(0));
});

Deno.test("every branch is cancelled before the cleanup of any can wake another", async () => {
  const probe = new Probe();
  const seen: boolean[] = [];
  let sibling: AbortSignal;
  const running = probe.run(par.all([
    pipe(never, ensuring(() => seen.push(sibling.aborted))),
    Async.await((signal) => (sibling = signal, new Promise(() => {}))),
  ]));
  probe.cancel();
  await assert.rejects(running);
  assert.deepEqual(seen, [true]);
});

Deno.test("a timeout stops a program that never suspends", async () => {
  const recur = (): Program<never> => defer(recur);
  const endless = [
    recur(),
    Async.repeat({})(Async.now()),
    Async.repeat({})(Async.await(() => Promise.resolve())),
    Async.repeat({})(par.all([() => 1, () => 2])),
    gen(function* () {
      while (true) yield* Async.now();
    }),
  ];
  for (const program of endless) {
    assert.deepEqual(await live.run(Async.timeout(1)<unknown, Async>(program)), timedOut);
  }
});

Deno.test("no catcher stops a cancellation", async () => {
  const probe = new Probe();
  const stubborn = gen(function* () {
    try {
      // deno-lint-ignore typelang/no-yield-in-try -- it shows that the catch is skipped
      yield* pipe(probe.cancelAfter(1), Exception.catchAll(() => probe.note("catchAll")));
    } catch {
      yield* probe.note("catch");
    }
  });
  await assert.rejects(probe.run(stubborn), (reason) => reason === "stop");
  assert.deepEqual(probe.events, []);
});
