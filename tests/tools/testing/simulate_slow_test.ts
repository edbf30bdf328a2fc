import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import * as fc from "fast-check";
import {
  Async,
  defineInterface,
  op,
  pipe,
  type Program,
  Random,
  Resource,
  Stream,
} from "@typelang/core";
import { logger, timeout } from "@typelang/core/middleware";
import {
  afterReply,
  type App,
  bytes,
  createApp,
  json,
  perApp,
  route,
  sse,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { type Browser, client, simulate, SimulationError } from "@typelang/core/testing";
import { crash } from "../../support/apps.ts";

const Do = defineInterface("Do", { it: op<(what: string) => unknown>() });
type Body = (name: string) => Generator<Program<unknown, unknown>, unknown, never>;
const get = (path: string) => (browser: Browser) => browser.get(path);
const never = () => new Promise(() => {});

/** An app whose one route runs `body`, and whose `Do` notes each call in `log`. */
function world(body: Body, answer: (what: string) => unknown = () => {}) {
  const only = route("GET /:name", function* ({ params }) {
    return json((yield* body(params.name) as Generator<never, unknown>) ?? null);
  });
  return (): { app: App; log: string[] } => {
    const log: string[] = [];
    const handler = Do.handler({ it: (what) => (log.push(what), answer(what)) as string });
    return { log, app: createApp({ routes: [only], handlers: [handler] }) };
  };
}

const counted = world(function* (name) {
  for (let step = 0; step < +name[1]; step++) yield* Do.it(name[0]);
});

async function failure(simulation: Promise<unknown>): Promise<SimulationError> {
  const error = await simulation.catch((error) => error);
  ok(error instanceof SimulationError, Deno.inspect(error));
  return error;
}

const factorial = (n: number): number => n <= 1 ? 1 : n * factorial(n - 1);
const orders = (counts: number[]) =>
  counts.reduce((all, n) => all / factorial(n), factorial(counts.reduce((a, b) => a + b)));
const switches = (names: string[]) => names.filter((who, at) => at && who !== names[at - 1]).length;

Deno.test("an exhausted simulation has tried every order of the operations, once", async () => {
  for (const counts of [[3], [2, 2], [1, 4], [1, 1, 1]]) {
    const seen = new Set<string>();
    const result = await simulate({
      world: counted,
      users: counts.map((count, user) => get(`/${"abc"[user]}${count}`)),
      check: ({ log }) => void seen.add(log.join("")),
    });
    equal(seen.size, orders(counts));
    // The start of a request is a step too.
    deepEqual(result, { runs: orders(counts.map((count) => count + 1)), exhausted: true });
  }
});

Deno.test("a large simulation stops at its budget, and the seed decides what it tries", async () => {
  const tried = async (seed: number) => {
    const seen: string[] = [];
    const users = [get("/a9"), get("/b9")];
    const check = ({ log }: { log: string[] }) => void seen.push(log.join(""));
    deepEqual(await simulate({ world: counted, users, check, runs: 30, seed }), {
      runs: 30,
      exhausted: false,
    });
    return seen.join();
  };
  equal(await tried(1), await tried(1));
  ok(await tried(1) !== await tried(2));
});

Deno.test("a failure is shrunk to the fewest switches that any failing order has", async () => {
  const all = Array.from({ length: 64 }, (_, bits) => bits.toString(2).padStart(6, "0"))
    .filter((bits) => bits.replaceAll("0", "").length === 3)
    .map((bits) => bits.replaceAll("0", "a").replaceAll("1", "b"));
  const property = fc.asyncProperty(
    fc.subarray(all, { minLength: 1, maxLength: 4 }),
    async (bad) => {
      const { steps } = await failure(simulate({
        world: counted,
        users: [get("/a3"), get("/b3")],
        check: ({ log }) => !bad.includes(log.join("")),
      }));
      equal(
        switches(steps.map(({ who }) => who)),
        Math.min(...bad.map((order) => switches([...order]))),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

Deno.test("the story has a line a step, and its schedule tells the same story", async () => {
  const options = {
    world: world(function* (name) {
      return yield* Do.it(`${name}\n`);
    }, (what) => ({ length: what.length })),
    users: [get("/a"), get("/bb")],
    check: ({ log }: { log: string[] }) => equal(log[0], "a\n", "b came first"),
  };
  const error = await failure(simulate(options));
  equal(
    error.message,
    String.raw`The check failed in this schedule:

   1  user 2  GET /bb
   2  user 2  Do.it("bb\n") → { length: 3 }
   3  user 2  gets 200
   4  user 1  GET /a
   5  user 1  Do.it("a\n") → { length: 2 }
   6  user 1  gets 200

${(error.cause as Error).message.trimEnd()}

To run it again, pass schedule: "v1:1:2*2,1*2"`,
  );
  equal((await failure(simulate({ ...options, schedule: error.schedule }))).message, error.message);
  deepEqual(await simulate({ ...options, schedule: "v1:1:1*2" }), { runs: 1, exhausted: false });
});

Deno.test("requests, seeds and the check share one clock and one seeded sequence", async () => {
  const make = world(function* (name) {
    yield* Async.sleep(+name);
    return [yield* Async.now(), yield* Random.uuid(), (yield* Store.get("seed")) ?? "expired"];
  });
  const seen = new Set<string>();
  await simulate({
    async world() {
      const app = make().app.with(Async.virtual({ now: 5 }));
      await app.run(Store.set("seed", "kept", { ttlMs: 60_000 }));
      return { app };
    },
    users: ["/86400000", "/1000"].map((path) => async (browser) =>
      (await browser.get(path)).json()
    ),
    now: 7,
    async check({ app }, [late, early]) {
      deepEqual([early[0], early[2], late[0], late[2]], [1_007, "kept", 86_400_007, "expired"]);
      equal(await app.run(Async.now()), 86_400_007);
      seen.add(early[1]).add(late[1]);
    },
  });
  equal(seen.size, 2);
});

Deno.test("a timeout fires only for a fault or for work that never ends, and takes no real time", async () => {
  const statuses = async (answer: () => unknown, faults: "timeout"[]) => {
    const seen = new Set<number>();
    const slow = route("GET /", function* () {
      yield* Do.it("a");
      return text("");
    });
    const handlers = [Do.handler({ it: answer as () => string })] as const;
    await simulate({
      world: () => ({
        app: createApp({ routes: [slow], middleware: [logger(), timeout(3_600_000)], handlers }),
      }),
      users: [get("/"), get("/")],
      check: (_, responses) => responses.forEach(({ status }) => seen.add(status)),
      faults,
    });
    return [...seen].sort();
  };
  deepEqual(await statuses(() => Promise.resolve(), []), [200]);
  deepEqual(await statuses(() => 1, ["timeout"]), [200, 504]);
  deepEqual(await statuses(never, []), [504]);
});

Deno.test("a resource that waits for an abandoned operation is released in the simulation", async () => {
  const scenario = (stops: boolean) =>
    simulate({
      world() {
        const [log, late] = [[] as string[], Promise.withResolvers<void>()];
        const handler = Do.handlerWith({
          setup: () => Resource.acquire(() => 0, () => Async.try(() => log.push("released"))),
          operations: () => ({ it: () => late.promise }),
        });
        const routes = [
          route("GET /slow", function* () {
            yield* pipe(Do.it("a"), Async.timeout(100));
            return text("");
          }),
          route("GET /finish", function* () {
            yield* Async.sleep(2_000);
            yield* Async.try(() => void (stops && (log.push("ended"), late.resolve())));
            return text("");
          }),
        ];
        return { log, app: createApp({ routes, handlers: [handler] }) };
      },
      users: [get("/slow"), get("/finish")],
      check({ log }, [slow]) {
        deepEqual([slow.status, log], [504, ["ended", "released", "released"]]);
      },
    });
  ok((await scenario(true)).exhausted);
  match((await failure(scenario(false))).message, /Cannot release a resource safely: Do\.it/);
});

Deno.test("cleanup that never ends is a resource never released", async () => {
  const stuck = world(function* () {
    yield* Resource.acquire(() => Do.it("open"), () => Async.sleep(Infinity));
  });
  const { message } = await failure(simulate({ world: stuck, users: [get("/a")] }));
  match(message, /^A resource was never released[^]*Still waiting: user 1 \(GET \/a\)/);
});

Deno.test("a loop that waits for another request ends, and one that waits in vain is reported", async () => {
  const spinning = world(function* (name) {
    if (name === "set") return yield* Async.sleep(50), yield* Store.set("flag", true);
    while (!(yield* Store.get("flag")));
  });
  equal((await simulate({ world: spinning, users: [get("/spin"), get("/set")], runs: 3 })).runs, 3);
  const { message } = await failure(simulate({ world: spinning, users: [get("/spin")] }));
  match(message, /livelock[^]*9998 more rounds/);
  ok(message.length < 10_000);
});

Deno.test("defects, unrun programs and a user's own assertions fail the run", async () => {
  const says = async (body: Body, user = get("/a")) =>
    (await failure(simulate({ world: world(body), users: [user] }))).message;
  match(
    await says(function* () {
      yield* afterReply(Async.try(() => crash("later")));
    }),
    /^The app had a defect[^]*later/,
  );
  match(
    await says(function* () {
      // deno-lint-ignore typelang/no-unrun-program
      [1].forEach(() => Do.it("a"));
      yield* Do.it("b");
    }),
    /Do\.it was made at .*simulate_slow_test\.ts:\d+ and never run/,
  );
  match(await says(function* () {}, () => crash("mine")), /^A user's own code threw[^]*mine/);
});

Deno.test("a world that is not deterministic is named, with the answer that differed", async () => {
  let calls = 0;
  const shared = world(function* () {
    if (yield* Do.it("flip")) yield* Store.get("heads");
  }, () => calls++ % 2 === 0);
  await rejects(
    simulate({ world: shared, users: [get("/a")] }),
    /not deterministic[^]*user 1: Store\.get in one, and a pass.*Do\.it\("flip"\) answered true and then false/,
  );
  await rejects(
    simulate({ world: counted, users: [get("/a1")], check: () => ++calls % 5 !== 0 }),
    /not deterministic/,
  );
});

Deno.test("handlers on slow real timers are waited for, and so are users", async () => {
  const later = (ms: number) => new Promise((wake) => setTimeout(wake, ms));
  let first = true;
  const slow = world(function* (name) {
    yield* Do.it(name);
  }, () => later(first ? (first = false, 300) : 1));
  const seen = new Set<string>();
  const result = await simulate({
    world: slow,
    users: [get("/a"), (browser) => later(1).then(() => browser.get("/b"))],
    check: ({ log }) => void seen.add(log.join("")),
  });
  deepEqual([result, seen.size], [{ runs: 6, exhausted: true }, 2]);
});

Deno.test("a client that leaves gets 499 at once, and may try again meanwhile", async () => {
  const seen = new Set<string>();
  const work = route("POST /", { onDisconnect: "finish" }, function* () {
    return json((yield* Store.increment("n")).count);
  });
  await simulate({
    world: () => ({ app: createApp({ routes: [work] }) }),
    users: [async (browser) => {
      const first = await browser.post("/");
      return first.ok ? "at once" : `${first.status}, ${await (await browser.post("/")).json()}`;
    }],
    faults: ["disconnect"],
    check: (_, [said]) => void seen.add(said),
  });
  deepEqual([...seen].sort(), ["499, 1", "499, 2", "at once"]);
});

Deno.test("an injected error that an operation throws is no defect, and faults are counted", async () => {
  const most = async (maxFaults?: number) => {
    let failed = 0;
    await simulate({
      world: counted,
      users: [get("/a1"), get("/b1")],
      faults: [{ operation: "Do.it", error: new Error("down") }],
      maxFaults,
      check: (_, all) => void (failed = Math.max(failed, all.filter(({ ok }) => !ok).length)),
    });
    return failed;
  };
  deepEqual([await most(0), await most(), await most(2)], [0, 1, 2]);
});

Deno.test("streams are part of a run: downloads are finished and event streams are left", async () => {
  const result = await simulate({
    world() {
      const log: string[] = [];
      const hold = Resource.acquire(() => 0, (_, { tag }) => Async.try(() => log.push(tag)));
      const routes = [
        route("GET /file", function* () {
          yield* hold;
          return bytes(new Blob(["abc"]).stream());
        }),
        route("GET /ticks", function* () {
          yield* hold;
          return yield* sse(pipe(Stream.ticks(60_000), Stream.map(String)));
        }),
      ];
      return { log, app: createApp({ routes }) };
    },
    users: [get("/file"), async (browser) => {
      const events = await browser.events("/ticks");
      return [(await events.next()).data, (await events.next()).data];
    }],
    async check({ log }, [file, ticks]) {
      deepEqual([await file.text(), ticks.length], ["abc", 2]);
      deepEqual(log.sort(), ["Cancelled", "Success"]);
    },
  });
  ok(result.exhausted);
});

Deno.test("each run closes its apps and its world, and a second app is simulated too", async () => {
  const count = { opened: 0, closed: 0, disposed: 0 };
  const seen = new Set<unknown>();
  const add = route("POST /", function* () {
    yield* Store.set("n", ((yield* Store.get<number>("n")) ?? 0) + 1);
    return text("");
  });
  await simulate({
    world() {
      const shared = Store.memory();
      const store = perApp(Store.spec, function* () {
        yield* Resource.acquire(() => count.opened++, () => count.closed++);
        return shared;
      });
      const [app, other] = [1, 2].map(() => createApp({ routes: [add], handlers: [store] }));
      return { app, other, [Symbol.dispose]: () => void count.disposed++ };
    },
    users: [(browser) => browser.post("/"), (_, { other }) => client(other).post("/")],
    check: async ({ app }) => void seen.add(await app.run(Store.get("n"))),
  });
  deepEqual([count.closed, count.disposed * 2], [count.opened, count.opened]);
  deepEqual([...seen].sort(), [1, 2]);
});

Deno.test("mistakes in the options are named", async () => {
  const options = { world: counted, users: [get("/a1")] };
  const misspelt = { operation: "Do.that", error: 1 };
  await rejects(simulate({ ...options, faults: [misspelt] }), /Cannot make Do\.that fail/);
  // @ts-expect-error: no such fault
  await rejects(simulate({ ...options, faults: ["flood"] }), /a fault is "disconnect"/);
  await rejects(simulate({ ...options, runs: 0 }), /runs must be a whole number, 1 or more/);
  await rejects(simulate({ ...options, users: [] }), /the number of users must be/);
  await rejects(simulate({ ...options, schedule: "1,2" }), /no failure printed the schedule/);
  // @ts-expect-error: the app itself
  await rejects(simulate({ ...options, world: () => counted().app }), /an object with an app/);
  await rejects(simulate({ ...options, world: () => Promise.reject(new Error("no db")) }), /no db/);
});

Deno.test("a lock that also waits on real timers is explored, beside another simulation", async () => {
  const later = () => new Promise((wake) => setTimeout(wake, 1));
  const locked = () => {
    let last: Promise<unknown> = Promise.resolve();
    const releases: (() => void)[] = [];
    return world(function* (name) {
      for (const step of ["take", name, "give"]) yield* Do.it(step);
    }, async (what) => {
      await later();
      if (what === "give") releases.shift()!();
      if (what !== "take") return;
      const before = last;
      last = new Promise<void>((release) => releases.push(release));
      await before;
    })();
  };
  const [one, other] = await Promise.all([
    simulate({
      world: locked,
      users: [get("/a"), get("/b")],
      check: ({ log }) => match(log.filter((step) => step !== "take").join(), /^.,give,.,give$/),
    }),
    simulate({ world: counted, users: [get("/a2"), get("/b2")] }),
  ]);
  deepEqual([one.exhausted, other], [true, { runs: 20, exhausted: true }]);
});

Deno.test("a client that a user calls acts as that user, and meets the faults", async () => {
  const pay = route("POST /pay", { onDisconnect: "cancel" }, function* () {
    yield* Store.increment("charges");
    yield* Store.increment("orders");
    return text("Paid");
  });
  const error = await simulate({
    world() {
      const app = createApp({ routes: [pay, route("GET /", () => text("Shop"))] });
      return { app, signedIn: client(app) };
    },
    users: [async (_, { signedIn }) => {
      await signedIn.get("/");
      await signedIn.post("/pay");
    }],
    faults: ["disconnect"],
    check: async ({ app }) =>
      await app.run(Store.get("charges")) === await app.run(Store.get("orders")),
  }).catch((error) => error);
  ok(error instanceof SimulationError);
  deepEqual([...new Set(error.steps.map(({ who }) => who))], ["user 1"]);
  ok(error.steps.some(({ fault }) => fault));
});
