/** Finalizers: last in, first out, exactly once, never interrupted, and none lost to another's throw. */
import assert from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  err,
  Exception,
  fn,
  gen,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
  seq,
  stack,
} from "@typelang/core";
import { after, crash, Probe } from "./probe.ts";

const endings: Record<string, (probe: Probe) => Program<unknown, Async | Exception>> = {
  Success: () => Async.now(),
  Failure: () => Exception.fail({ tag: "No" }),
  Defect: () => crash("bug"),
  Cancelled: (probe) => probe.cancelAfter(1),
};

const messages = (errors: unknown[]) => errors.map((error) => (error as Error).message);

for (const [tag, ending] of Object.entries(endings)) {
  Deno.test(`resources are released newest first, and told of a ${tag}`, async () => {
    const probe = new Probe();
    const program = seq().do(() => probe.hold("a")).do(() => probe.hold("b"));
    await probe.run(program.return(() => ending(probe))).catch(() => {});
    assert.deepEqual(probe.events, ["+a", "+b", `-b ${tag}`, `-a ${tag}`]);
  });

  Deno.test(`a finally block runs after a ${tag}, and the next line only after a success`, async () => {
    const probe = new Probe();
    function* helper() {
      try {
        yield* ending(probe);
      } finally {
        probe.events.push("finally");
      }
    }
    await probe.run(gen(function* () {
      yield* helper();
      yield* probe.note("next line");
    })).catch(() => {});
    assert.deepEqual(probe.events, tag === "Success" ? ["finally", "next line"] : ["finally"]);
  });

  if (tag !== "Success") {
    Deno.test(`a finally block that yields after a ${tag} is refused aloud`, async () => {
      for (const wrap of [fn, <F>(helper: F) => helper]) {
        const probe = new Probe();
        const helper = (wrap as typeof fn)(function* () {
          try {
            yield* ending(probe);
          } finally {
            // deno-lint-ignore typelang/no-yield-in-finally -- the refusal at run time is tested
            yield* probe.note("finally");
          }
        });
        const thrown = await probe.run(gen(function* () {
          try {
            yield* helper();
            yield* probe.note("next line");
          } finally {
            probe.events.push("outer finally");
          }
        })).catch((error) => error);
        assert.deepEqual(probe.events, ["outer finally"]);
        assert.match([thrown, ...probe.reported].join(), /finally block.*ensuring/);
      }
    });
  }

  Deno.test(`a handler's transaction commits only on success: ${tag}`, async () => {
    const probe = new Probe();
    const Db = defineInterface("Db", { write: op<() => void>() });
    const transaction = Db.handlerWith({
      setup: () =>
        Resource.acquire(
          () => probe.note("begin"),
          (_, exit) => probe.note(exit.tag === "Success" ? "commit" : "rollback"),
        ),
      operations: () => ({ write: () => probe.note("write") }),
    });
    const work = seq().do(() => Resource.acquire(() => 0, () => Db.write()));
    await probe.run(pipe(work.return(() => ending(probe)), provide(transaction))).catch(() => {});
    assert.deepEqual(probe.events, ["begin", "write", tag === "Success" ? "commit" : "rollback"]);
  });
}

Deno.test("a finalizer that throws stops no other, and every throw surfaces", async () => {
  const probe = new Probe();
  const broken = (name: string) => Resource.acquire(() => 0, () => crash(name));
  const program = seq().do(() => probe.hold("a")).do(() => broken("b")).return(() => broken("c"));
  await assert.rejects(probe.run(program), { message: "c" });
  assert.deepEqual([probe.events, messages(probe.reported)], [["+a", "-a Defect"], ["b"]]);
});

Deno.test("a finalizer's typed failure is a defect that keeps its cause", async () => {
  const program = pipe(Async.now(), ensuring(() => Exception.fail({ tag: "Flush" })));
  await assert.rejects(new Probe().run(program), { cause: { tag: "Flush" } });
});

Deno.test("a report that throws does not stop cleanup", async () => {
  const probe = new Probe();
  const program = seq().do(() => probe.hold("a"))
    .return(() => pipe(crash("first"), ensuring(() => crash("second"))));
  const { error } = console;
  const printed: unknown[] = [];
  console.error = (...args) => printed.push(...args);
  const run = stack().run(program, { report: () => assert.fail("third") });
  console.error = error;
  await assert.rejects(run, /first/);
  assert.deepEqual(probe.events, ["+a", "-a Defect"]);
  assert.match(printed.join(), /second.*third/s);
});

Deno.test("cancellation waits for an acquisition, then releases it", async () => {
  const probe = new Probe();
  const open = seq().do(probe.cancel).do(() => Async.sleep(50))
    .return(() => Async.await((signal) => Promise.resolve(`aborted: ${signal.aborted}`)));
  const program = seq().do(() => Resource.acquire(() => open, probe.note))
    .return(() => probe.note("used"));
  await assert.rejects(probe.run(program));
  assert.deepEqual(probe.events, ["aborted: false"]);
});

Deno.test("an acquisition that fails is not released", async () => {
  const probe = new Probe();
  const program = Resource.acquire(() => Exception.fail("busy"), () => probe.note("closed"));
  assert.deepEqual([await probe.run(program), probe.events], [err("busy"), []]);
});

Deno.test("a finalizer can put a time limit on itself while its run is cancelled", async () => {
  const probe = new Probe();
  const bounded = pipe(
    after(99, 0),
    Async.timeout(5),
    Exception.catchAll(() => probe.note("gave up")),
  );
  await assert.rejects(probe.run(pipe(probe.cancelAfter(1), ensuring(() => bounded))));
  assert.deepEqual(probe.events, ["gave up"]);
});

Deno.test("a cancellation ends a finally block that was entered normally, but not ensuring", async () => {
  const tidy = (probe: Probe) => seq().do(probe.cancel).return(() => probe.note("tidied"));
  const [first, second] = [new Probe(), new Probe()];
  await assert.rejects(first.run(gen(function* () {
    try {
      yield* Async.now();
    } finally {
      // deno-lint-ignore typelang/no-yield-in-finally -- why the linter refuses it
      yield* tidy(first);
    }
  })));
  await assert.rejects(second.run(pipe(Async.now(), ensuring(() => tidy(second)))));
  assert.deepEqual([first.events, second.events], [[], ["tidied"]]);
});

Deno.test("disposable objects are disposed of, asynchronous ones in full", async () => {
  const events: string[] = [];
  await stack().run(gen(function* () {
    yield* Resource.acquire(() => ({ [Symbol.dispose]: () => events.push("sync") }));
    yield* Resource.acquire(() => ({
      [Symbol.asyncDispose]: async () => void events.push(await Promise.resolve("async")),
    }));
  }));
  assert.deepEqual(events, ["async", "sync"]);
});

Deno.test("branches hand their resources to the parent's scope, in the order acquired", async () => {
  const probe = new Probe();
  const holdAt = (ms: number) => seq().do(() => Async.sleep(ms)).return(() => probe.hold(`${ms}`));
  const program = seq()
    .do(() => par.all([seq().do(() => holdAt(1)).return(() => holdAt(9)), holdAt(5)]))
    .return(() => probe.note("used"));
  await probe.run(seq().do(() => Resource.scoped(program)).return(() => probe.note("after")));
  assert.equal(probe.events.join(), "+1,+5,+9,used,-9 Success,-5 Success,-1 Success,after");
});

Deno.test("a race and a timeout work inside a finalizer that commits", async () => {
  const log: unknown[] = [];
  const commit = gen(function* () {
    log.push(yield* par.race([Async.sleep(9), () => "first"]));
    yield* pipe(Async.sleep(9), Async.timeout(1), Exception.catchAll(({ tag }) => log.push(tag)));
  });
  await stack(Async.virtual()).run(Resource.acquire(() => {}, () => commit));
  assert.deepEqual(log, ["first", "Timeout"]);
});
