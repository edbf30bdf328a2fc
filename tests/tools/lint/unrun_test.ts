import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import config from "../../../deno.json" with { type: "json" };
import { finds, inGenerator, PRELUDE, unrun } from "./unrun.ts";

/** Each has `$` where a program cannot be run. */
const MISUSES = [
  "$;",
  "void $;",
  "($, 1);",
  "a && $;",
  "a ? $ : b;",
  "$ as unknown;",
  "[$];",
  "for ($;;);",
  "if ($) a();",
  "if (a || $) a();",
  "if (a ? b : $) a();",
  "while ($) a();",
  "do a(); while ($);",
  "for (; $;) a();",
  "return !$;",
  "return $ ? a : b;",
  "return $ && a;",
  "return $ || a;",
  "return $ ?? a;",
  "return $ === undefined;",
  "return a != $;",
  "return $ > 3;",
  "return -$;",
  "return 'a' + $;",
  "a += $;",
  "return `a ${$}`;",
  "return sql`select ${$}`;",
  "return String($);",
  "return Boolean($);",
  "return Number($);",
  "return Math.max(1, $);",
  "return new Date($);",
  "return JSON.stringify($);",
  "return $.toString();",
  "switch ($) {}",
  "switch (a) { case $: }",
  "return <p>{$}</p>;",
  "return <p>{a && $}</p>;",
  "return <input value={$} />;",
  "return { ...$ };",
  "return [...$];",
  "return Object.keys($);",
  "for (const a of $) b(a);",
  "const [first] = $; return first;",
  "const value = $; return value ? a : b;",
  "let value = $; return !value;",
  "const value = $, alias = value; return `${alias}`;",
  "const allowed = a && $; if (allowed) b();",
  "const held = { value: $ }; if (held.value) a();",
  "const _ = $;",
  "yield $;",
  "a.forEach(() => $);",
  "a.forEach(function () { return $; });",
  "a.forEach(() => { $; });",
  "return a.filter(() => $);",
  "return a.some(() => $);",
  "return a.every(() => !$);",
  "return a.find(() => $);",
  "a.map(() => $);",
  "a.flatMap(() => [$]).filter(b);",
  "Array.from(a, () => $);",
  "return a.map(() => $).join();",
  "return a.map(() => $).every(Boolean);",
  "return <ul>{a.map(() => $)}</ul>;",
  "setTimeout(() => $);",
  "return async () => await $;",
  "return Promise.all([$]);",
  "return Promise.all(a.map(() => $));",
  "return seq().do(() => { $; }).value();",
  "return seq().do(() => a.map(() => $)).value();",
  "return seq().when(a, () => [$]).value();",
  "return seq().let(() => a.map(() => $)).return(() => b);",
];

const RUNS = [
  "yield* $;",
  "return $;",
  "return a ? $ : b;",
  "return a ?? $;",
  "if (!(yield* $)) a();",
  "return `${yield* $}`;",
  "yield* a ? $ : $;",
  "const later = $; yield* later;",
  "const next = a ? $ : undefined; if (next) yield* next;",
  "const next = a ? $ : undefined; if (next !== undefined) yield* next;",
  "const next = a ? $ : undefined; yield* next ?? b;",
  "let next: Eff<unknown> | undefined = $; while (next) next = a();",
  "const typed: Eff<unknown> = $;",
  "a.push($);",
  "a = $;",
  "return typeof $;",
  "return <Panel load={$} />;",
  "yield* par.all([$, $]);",
  "yield* par.all(a.map(() => $));",
  "yield* par.map(a, () => $);",
  "const all = [$]; if (all.length > 0) for (const one of all) yield* one;",
  "const all = a.map(() => $); yield* par.all([...all]);",
  "return seq().do(() => $).let(() => $).when(a, () => $).return(() => $);",
  "return seq().let(() => [$]).return((all) => par.all(all));",
  "return seq().let('all', () => [$]).do(() => a).returnWith(({ all }) => par.all(all));",
  "return async () => { if (await stack().run($)) a(); };",
  "return function* () { yield $; };",
  "yield* Door.find(() => $);",
];

const put = (program: string) => (use: string) => inGenerator(use.replace(/\$(?!\{)/g, program));

Deno.test("a program is reported wherever nothing can run it", () => {
  finds(1, ...MISUSES.map(put("Door.isOpen()")));
});

Deno.test("a program that is run, returned or passed on is not reported", () => {
  finds(0, ...RUNS.map(put("Door.isOpen()")));
});

Deno.test("ordinary calls are reported nowhere", () => {
  const ordinary = [
    "Array.isArray(a)",
    "Object.keys(a)",
    "Math.max(1, 2)",
    "Deno.cwd()",
    "Schema.Struct({})",
    "Console.capture()",
    "Door.handler({})",
    "Door.hasOwnProperty('a')",
    "Store.memory()",
    "Stream.ticks(1)",
    "pipe(a, b)",
    "match(a, { A: () => true })",
    "stack().run(Door.isOpen())",
    "Money.isValid(a)",
    "Vendor.check(a)",
    "body.text()",
  ];
  const others =
    `import { Vendor } from "npm:vendor"; class Money { static isValid() { return true; } }
    ${inGenerator("yield* pipe(a, b); yield* match(a, b);")}`;
  for (const call of ordinary) finds(0, others + MISUSES.map(put(call)).join("\n"));
});

Deno.test("every way to make a program is known", () => {
  const programs = [
    "Door.op.ring(1)",
    "Door['ring'](1)",
    "Console.log('a')",
    "Console.op.log('a')",
    "Exception.fail(a)",
    "Http.get(a)",
    "Store.set(a, b)",
    "Identity.get<string>()",
    "Resource.acquire(a, b)",
    "Trace.counter('a')(1)",
    "Stream.runCollect(a)",
    "defer(a)",
    "gen(function* () {})",
    "seq().let(a).return(b)",
    "seq().do(a)",
    "par.all([])",
    "pipe(Door.isOpen())",
    "pipe(a, Async.timeout(1))",
    "pipe(a, b, ensuring(c))",
    "pipe(a, Stream.runForEach(b))",
    "pipe(a, uninterruptible)",
    "match(a, { A: () => 1, B: () => Door.ring(1) })",
    "defineSession<A>().logout()",
    "signedCookies(a).read(b, 'c')",
    "fn(function* () {})()",
    "Log.info('a')",
    "Config.read(a)",
    "Semaphore.make(1).run(Door.ring(1))",
    "pipe(Door.ring(1), Async.timeout(1), Semaphore.make(1).run)",
    "Sql.run(sql`a`)",
    "Sql.transaction(a)",
    "afterReply(a)",
    "job('a', {}, function* () {}).enqueue(a)",
    "topic('a', b).publish(a, b)",
  ];
  finds(1, ...programs.map((program) => `${program};`));
});

Deno.test("each operation of each built-in capability is known", async () => {
  const makers = ["Trace.span", "Trace.counter", "Trace.histogram"];
  const modules = await Promise.all(
    Object.values(config.exports).map((entry) => import(`../../../${entry}`)),
  );
  const calls = modules.flatMap(Object.entries).flatMap(([name, value]) =>
    Object.keys(value.op ?? {}).map((operation) => [name, `${name}.${operation}`])
  );
  ok(calls.length > 20);
  const missed = calls.filter(([name, call]) => {
    const source = `import { ${name} } from "@typelang/core"; ${call}()`;
    return unrun(makers.includes(call) ? `${source}()` : source).length !== 1;
  });
  deepEqual(missed, []);
});

Deno.test("a program is followed through names, functions and parameters", () => {
  finds(
    1,
    "const { ring } = Door; ring(1);",
    "const { op: { ring: bell } } = Door; bell(1);",
    "const bell = Door.ring, Gate = { ...Door, bell }; Gate.bell(1);",
    "const Gate = { ...Door, size: 1 }; Gate.ring(1);",
    "a.forEach(Door.ring);",
    "import { Random as Dice } from 'jsr:@typelang/core@^0.1'; Dice.next();",
    "import * as core from '@typelang/core'; core.State.put(1);",
    "const knock = () => Door.ring(1); knock();",
    "knock(); function knock() { if (a) return; return Door.ring(1); }",
    "const may = (user) => user.isOwner || Door.isOpen(); if (may(a)) b();",
    "const may = () => Door.isOpen(); b = a.filter(may);",
    "function knock(): Eff<void> { return a; } knock();",
    "function* knock() { yield* Door.ring(1); } knock();",
    "const make = () => ({ knock() { return Door.ring(1); } }); make().knock();",
    "const again = (n) => n > 0 ? again(n - 1) : Door.ring(1); again(2);",
    "function twice(step: Program<void>) { step; }",
    "function twice(step: () => Program<void>) { step(); }",
    "function use(door: typeof Door) { door.ring(1); }",
    "route('POST /', ({ body }) => `${body.text()}`);",
    "route('POST /', function* (c) { if (c.body.json()) a(); });",
    "const read = ({ body }: Context) => !body.form();",
    "middleware(async (_, next) => await next);",
    "a = websocket((socket) => { socket.send(b); });",
  );
});

Deno.test("a name of one's own is not taken for a program", () => {
  finds(
    0,
    "function f(Door, Console) { Door.ring(1); Console.log('a'); }",
    "import { Random } from 'npm:dice'; Random.next();",
    "const Gate = { ...Door, ring: () => 1 }; Gate.ring();",
    "const Gate = { ring: Door.ring, ...a }; Gate.ring();",
    "function f(step?: Program<void>) { return step ? step : a; }",
    "function f(String) { return String(Door.isOpen()); }",
    "route('POST /', { body: A }, ({ body }) => body.text ? `${body.text}` : body.form.trim());",
    "const a = b, b = a; a(); const f = () => f(); f();",
    "function* numbers() { yield* [1]; } [...numbers()];",
    "// @ts-expect-error: a number is wanted\nDoor.ring('a');",
  );
});

Deno.test("an import that cannot be read is known by how the file runs it", () => {
  const imports = "import { Bank, flow, hook } from 'npm:bank';";
  finds(1, imports + inGenerator("yield* Bank.pay(1); Bank.pay(2);"));
  finds(
    0,
    imports + inGenerator("yield* Bank.pay(1); if (Bank.isIban(a)) b();"),
    imports + inGenerator("yield* flow(Door.isOpen(), a); if (flow(1, a)) b();"),
    imports + inGenerator("if (hook) yield* hook;"),
    imports + "function* all() { yield* Bank.list(); } [...Bank.list()];",
  );
});

function fixed(body: string): string {
  const source = PRELUDE + inGenerator(body);
  const [{ fix = [] }] = unrun(source);
  const result = fix.reduce((text, { range: [from, to], text: by }) => {
    return text.slice(0, from) + by + text.slice(to);
  }, source);
  return result.slice(PRELUDE.length + "run(gen(function* () { ".length, -" }));".length);
}

Deno.test("in a generator the fix adds yield*, where it runs the program once", () => {
  equal(fixed("'é😀'; Door.ring(1);"), "'é😀'; yield* Door.ring(1);");
  equal(fixed("if (!Door.isOpen()) a();"), "if (!(yield* Door.isOpen())) a();");
  equal(fixed("return Door.isOpen() ? a : b;"), "return (yield* Door.isOpen()) ? a : b;");
  equal(fixed("yield Door.ring(1);"), "yield* Door.ring(1);");
  equal(
    fixed("const open = Door.isOpen(); return open ? `${open}` : a;"),
    "const open = yield* Door.isOpen(); return open ? `${open}` : a;",
  );
});

Deno.test("each fix leaves code that parses and has no finding", () => {
  const bodies = MISUSES.map((use) => use.replace(/\$(?!\{)/g, "Door.isOpen()"));
  const changed = bodies.map(fixed).filter((body) => !bodies.includes(body));
  ok(changed.length > 40);
  finds(0, ...changed.map(inGenerator));
});

Deno.test("there is no fix where yield* would be wrong", () => {
  for (
    const body of [
      "a.forEach(() => { Door.ring(1); });",
      "a.map(() => Door.ring(1));",
      "const open = Door.isOpen(); if (open) yield* open;",
      "const ring = () => a ? Door.ring(1) : undefined; ring();",
    ]
  ) equal(fixed(body), body);
});

Deno.test("a finding names the program, what happens to it and what to write", () => {
  const [guard] = unrun(PRELUDE + "const f = () => !Door.isOpen();");
  equal(guard.message, "`Door.isOpen()` is a program, and always counts as true");
  match(guard.hint!, /yield\* in a generator, or return it from a step/);
  const [list] = unrun(PRELUDE + "seq().do(() => a.map((n) => Door.ring(n))).value;");
  equal(list.message, "This function returns an array of programs, and none of them is run");
  match(list.hint!, /par\.all/);
});
