import { allows, forbids } from "./findings.ts";

Deno.test("side effects that go around handlers are reported", () => {
  forbids("no-fetch", "fetch(url);", "new WebSocket(url);", "Async.await(() => fetch(url));");
  forbids("no-console", "console.log(1);", "items.forEach(console.log);");
  forbids("no-host", "Deno.env.get('A');", "process.exit();", "import fs from 'node:fs/promises';");
  forbids("no-timer", "setTimeout(f);", "setInterval(f);", "AbortSignal.timeout(1);");
  forbids(
    "no-clock",
    "Date.now();",
    "new Date();",
    "new Date;",
    "Date(0);",
    "new Date(...a);",
    "performance.now();",
    "Temporal.Now.instant();",
  );
  forbids("no-random", "Math.random();", "crypto.randomUUID();", "crypto.getRandomValues(a);");
});

Deno.test("another spelling of the same global is reported by the same rule", () => {
  forbids(
    "no-fetch",
    "globalThis.fetch(url);",
    "self['fetch'](url);",
    "globalThis.self?.[`fetch`]?.(url);",
    "(globalThis as any).fetch!(url);",
    "const key = 'fetch'; globalThis[key](url);",
    "const { fetch: get } = globalThis;",
    "const get = fetch;",
    "const api = { fetch };",
    "(0, fetch)(url);",
    "declare const fetch: F; fetch(url);",
    "export default fetch;",
  );
  forbids(
    "no-random",
    "Math['random']();",
    "const { random, max } = Math;",
    "const { Math: { random } } = self;",
  );
  forbids(
    "no-clock",
    "new globalThis.Date();",
    "new (Date as any)();",
    "const now = Date.now;",
    "Date.call(a);",
  );
});

Deno.test("a global that goes where the rules cannot follow is reported", () => {
  forbids(
    "no-hidden-global",
    "globalThis['fe' + 'tch'](url);",
    "const world = globalThis;",
    "Reflect.get(globalThis, name);",
    "const M = Math;",
    "Math[name]();",
    "const { ...all } = Math;",
    "const { Date: D } = globalThis;",
    "Reflect.construct(Date, []);",
    "eval(code);",
    "new Function(code);",
    "import(name);",
  );
});

Deno.test("a shadowed name is not the global", () => {
  allows(
    "const fetch = (a) => a; fetch(1);",
    "const f = ({ console }) => console.log(1);",
    "const f = ([_, { a: [fetch = 1] }], ...process) => [fetch, process];",
    "import { console } from './a.ts'; import Deno, * as self from './b.ts'; console.a(Deno, self);",
    "const a = () => fetch(1); export function fetch() {}",
    "const a = function setTimeout() { return setTimeout; };",
    "const f = (globalThis, Math) => globalThis.fetch(Math.random());",
  );
  forbids(
    "no-fetch",
    "const f = (fetch) => 1; fetch(url);",
    "{ const fetch = 1; } fetch(url);",
    "const { fetch: a } = app; fetch(a);",
  );
});

Deno.test("properties, types and pure members are not side effects", () => {
  allows(
    "app.fetch(request); const a = { console: 1, fetch() {} }; a.console;",
    "type A = Eff<Date, { console: typeof Console.spec; fetch: typeof fetch }>;",
    "type F = (fetch: A, { console }: B, ...process: C[]) => Deno.Addr;",
    "interface A extends Deno.Conn { fetch(console: Function): void }",
    "import type { Stats } from 'node:fs'; import { fetch as get } from './a.ts';",
    "const a = 1; export { a as fetch };",
    "new Date(ms); new Date(2020, ...rest); Date.UTC(1); Date.parse(a); a instanceof Date;",
    "Math.max(1, 2); const { floor } = Math; items.map(Math.abs); Object.keys(a);",
    "globalThis.structuredClone(a); Random.next(); Schema.Date;",
    "const a = <Panel console={logs} />;",
  );
});

Deno.test("a module of the host is reported however it is named, unless only for its types", () => {
  forbids(
    "no-host",
    "import fs from 'fs';",
    "import 'node:process';",
    "export { readFile } from 'node:fs/promises';",
    "export * from 'node:child_process';",
    "import { performance } from 'node:perf_hooks';",
    "import { type Stats, statSync } from 'node:fs';",
    "addEventListener('unload', f);",
  );
  forbids("no-random", "import { createHash, randomUUID as id } from 'node:crypto';");
  allows(
    "import { type Stats } from 'node:fs'; export type { Dirent } from 'node:fs';",
    "import { join } from 'node:path'; import a from 'http-status'; import b from 'net/mine.ts';",
    "const a = 1; export { a };",
  );
});
