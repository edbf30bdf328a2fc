// deno-lint-ignore-file require-yield typelang/no-unrun-program
import { match, ok, rejects, strictEqual as equal } from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  err,
  Exception,
  fallible,
  fn,
  gen,
  match as cases,
  op,
  par,
  pipe,
  type Program,
  provide,
  seq,
} from "@typelang/core";
import { defineSession, rateLimit, session, timeout } from "@typelang/core/middleware";
import { afterReply, createApp, json, problem, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { client } from "@typelang/core/testing";

const Mail = defineInterface("Mail", {
  send: op<(to: string) => void>(),
  allowed: op<() => boolean>(),
  bounce: fallible<() => void, { tag: "Down" }>(),
});
const mail = Mail.handler({ send() {}, allowed: () => false, bounce: () => err({ tag: "Down" }) });
const Session = defineSession<{ user: string }>();
const welcome = fn(function* (to: string) {
  yield* Mail.send(to);
});
const isAllowed = () => Mail.allowed();
const onlyIf = <A, R>(condition: boolean, program: Program<A, R>) =>
  condition ? program : Console.log("skipped");
const NEVER_USED = Mail.send("nobody");
const no = Math.random() > 1;

function visit(body: () => Generator<unknown, unknown, never>, signal?: AbortSignal) {
  const run = route(
    "GET /",
    () => seq().do(() => gen(body as () => Generator<never, void>)).return(() => text("done")),
  );
  const app = createApp({
    routes: [run],
    middleware: [timeout(60_000), rateLimit({ limit: 9, windowMs: 1000 }), session(Session)],
    handlers: [mail, Console.to(() => {})],
    errors: { Down: () => problem(503) },
  });
  return client(app).get("/", { signal });
}

const FORGOTTEN: Record<string, () => Generator<unknown, unknown, never>> = {
  *'Mail.send("dropped");'() {
    Mail.send("dropped");
  },
  *'Mail.send("after a block");'() {
    if (no) {
      return 1;
    }
    Mail.send("after a block");
    yield* pipe(Mail.bounce(), Async.timeout(50), Exception.catchAll(() => 0));
  },
  *"const valid = Mail.allowed();"() {
    const valid = Mail.allowed();
    return valid ? 1 : 2;
  },
  *"if (!isAllowed()) return 1;"() {
    if (!isAllowed()) return 1;
  },
  *"if (isAllowed()) return 1;"() {
    if (isAllowed()) return 1;
  },
  *"return Mail.allowed() ? 1 : 2;"() {
    return Mail.allowed() ? 1 : 2;
  },
  *'welcome("fn");'() {
    welcome("fn");
  },
  *'Store.get<{ a: 1; b: 2 }>("k");'() {
    Store.get<{ a: 1; b: 2 }>("k");
  },
  *'Session.login({ user: "ada" });'() {
    Session.login({ user: "ada" });
  },
  *'if (!no) Exception.fail({ tag: "Down" });'() {
    if (!no) Exception.fail({ tag: "Down" });
  },
  *'pipe(Mail.send("piped"), Async.retry({ times: 1 }));'() {
    pipe(Mail.send("piped"), Async.retry({ times: 1 }));
  },
  *'["a", "b"].forEach((to) => Mail.send(to));'() {
    ["a", "b"].forEach((to) => Mail.send(to));
  },
  *"yield* seq().do(() => all.map((to) => Mail.send(to)) as never).value();"() {
    const all = ["a"];
    yield* seq().do(() => all.map((to) => Mail.send(to)) as never).value();
  },
  *'later.push(Mail.send("pushed"));'() {
    const later = [];
    later.push(Mail.send("pushed"));
    return later.length;
  },
  *"return json({ allowed: Boolean(Mail.allowed()) });"() {
    return json({ allowed: Boolean(Mail.allowed()) });
  },
  *'Mail.send("in a step");'() {
    yield* seq().do(() => {
      Mail.send("in a step");
    }).value();
  },
};

for (const [line, body] of Object.entries(FORGOTTEN)) {
  Deno.test(`an unrun program is reported with its line: ${line}`, async () => {
    await rejects(visit(body), ({ message }: Error) => {
      const [, number, shown] = /unrun_test\.tsx:(\d+) and never run.*? step: (.*)/.exec(message)!;
      equal(shown, line);
      equal(Deno.readTextFileSync(new URL(import.meta.url)).split("\n")[+number - 1].trim(), line);
      return true;
    });
  });
}

const LEGITIMATE: Record<string, () => Generator<unknown, unknown, never>> = {
  *"a constant of the module"() {
    if (no) yield* NEVER_USED;
  },
  *"a case of catchTag"() {
    const fallback = Mail.send("fallback");
    const fine = no ? Mail.bounce() : Mail.send("a");
    yield* pipe(fine, Exception.catchTag({ Down: () => fallback }));
  },
  *"the step of a when"() {
    const notify = pipe(welcome("a"), Async.timeout(10), Async.retry({ times: 2 }));
    yield* seq().when(() => no, () => notify).when(() => no, () => Mail.send("b")).value();
  },
  *"work after the reply, on one side of a choice"() {
    yield* no ? Mail.send("now") : afterReply(Mail.send("later"));
    yield* pipe(Mail.send("piped"), afterReply);
  },
  *"one side of a choice"() {
    const [a, b] = [Mail.send("a"), Mail.send("b")];
    const both = { yes: Mail.send("yes"), no: welcome("no") };
    const maybe = isAllowed();
    if (no) yield* maybe;
    yield* no ? a : b;
    yield* both[no ? "yes" : "no"];
  },
  *"an arm of a match"() {
    const sorry = Mail.send("sorry");
    const result = { tag: "Ok" } as { tag: "Ok" } | { tag: "Err" };
    yield* cases(result, { Ok: () => Mail.send("a"), Err: () => sorry });
  },
  *"an argument of a helper"() {
    yield* onlyIf(no, Mail.send("a"));
  },
  *"a list that is run only sometimes"() {
    const later = [];
    later.push(Mail.send("a"));
    const mapped = ["a", "b"].map((to) => Mail.send(to));
    if (no) yield* par.all([...later, ...mapped]);
  },
  *"branches that lost before they began"() {
    yield* par.race([Mail.send("a"), pipe(welcome("b"), provide(mail), Async.timeout(5))]);
    const all = par.all([Mail.bounce(), ...["a", "b"].map((to) => Mail.send(to))]);
    yield* pipe(all, Exception.catchAll(() => 0));
  },
  *"the framework's own"() {
    yield* pipe(Mail.send("a"), Async.repeat({ times: 0, delayMs: 5 }));
    yield* Session.login({ user: "ada" });
  },
  *"a request that fails"() {
    Mail.send("a");
    yield* Mail.bounce();
  },
};

for (const [name, body] of Object.entries(LEGITIMATE)) {
  Deno.test(`no alarm for ${name}`, async () => {
    equal((await visit(body)).status, name === "a request that fails" ? 503 : 200);
  });
}

Deno.test("no alarm for a request that is cancelled", async () => {
  const leave = new AbortController();
  const response = await visit(function* () {
    Mail.send("a");
    yield* Async.await(() => new Promise(() => leave.abort()));
  }, leave.signal);
  equal(response.status, 499);
});

Deno.test("the report names the operation, and its stack is the user's", async () => {
  const error = await visit(FORGOTTEN["if (!isAllowed()) return 1;"]).catch((error) => error);
  match(error.message, /^Mail\.allowed was made at file:/);
  const frames = error.stack.split("\n").filter((line: string) => line.startsWith("    at "));
  equal(frames.length, 2);
  ok(frames.every((frame: string) => frame.includes("unrun_test.tsx")));
});

Deno.test({
  name: "without permission to read the source, it warns once and fails nothing",
  permissions: { read: false },
  async fn() {
    const [{ warn }, warnings] = [console, [] as string[]];
    console.warn = (line) => warnings.push(line);
    try {
      for (const _ of [1, 2]) equal((await visit(FORGOTTEN['Mail.send("dropped");'])).status, 200);
    } finally {
      console.warn = warn;
    }
    equal(warnings.length, 1);
    match(warnings[0], /^Mail\.send .*unrun_test\.tsx:\d+ and never run\. Pass --allow-read/);
  },
});
