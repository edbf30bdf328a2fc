import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Config, defineInterface, gen, Log, op, type Program, stack } from "@typelang/core";
import { logger } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp, route, text } from "@typelang/core/server";
import { call } from "../support/apps.ts";

async function printed(action: () => Promise<unknown>): Promise<string[]> {
  const lines: string[] = [];
  const { log, error } = console;
  console.log = console.error = (...args) => void lines.push(args.at(-1));
  await action().finally(() => Object.assign(console, { log, error }));
  return lines;
}

const lines = (format: "text" | "json", program: Program<unknown, Log>) =>
  printed(() => stack(Log.live({ format })).run(program));

const routes = [route("GET /orders/:id", ({ params }) =>
  gen(function* () {
    yield* Log.warn("Low", { left: 1 });
    throw new Error(`no ${params.id}`);
  }))];

Deno.test("a route's entry, its defect and the request go to the app's Log, with one id", async () => {
  const entries: Record<string, unknown>[] = [];
  const handlers = () => [Log.to((entry) => entries.push(entry))];
  const app = createApp({ routes, middleware: [logger()], handlers });
  const { requestId } = await (await call(app, "GET /orders/7")).json();
  assert.deepEqual(
    entries.map((entry) => [entry.level, entry.requestId, entry.route]),
    ["warn", "error", "info"].map((level) => [level, requestId, "/orders/:id"]),
  );
  assert.deepEqual([entries[0].left, `${entries[1].error}`], [1, "Error: no 7"]);
  assert.deepEqual([entries[2].message, entries[2].status], ["500 GET /orders/7", 500]);
});

Deno.test("by default all three are JSON lines, away from a terminal", async () => {
  const { stdout, stderr } = Deno;
  stdout.isTerminal = stderr.isTerminal = () => false;
  const app = createApp({ routes, middleware: [logger()] });
  const entries = (await printed(() => call(app, "GET /orders/7"))).map((l) => JSON.parse(l));
  for (const stream of [stdout, stderr]) Reflect.deleteProperty(stream, "isTerminal");
  assert.deepEqual(
    entries.map((entry) => Object.keys(entry).slice(0, 3).join()),
    Array(3).fill("time,level,message"),
  );
  assert.match(entries[1].error, /^Error: no 7\n +at /);
});

Deno.test("text has the level, the message and the fields", async () => {
  const [line] = await lines("text", Log.info("Paid", { sku: "tea", note: "a b", n: [1] }));
  // deno-lint-ignore no-control-regex
  assert.match(line.replace(/\x1b\[\d+m/g, ""), /^\S+Z INFO Paid sku=tea note="a b" n=\[1\]$/);
});

Deno.test("no text can start a line, command a terminal or replace an entry's field", async () => {
  const unit = fc.constantFrom(...'\n\r\x1b\x85\x9b\u2028\u202e"\\ a%s');
  await fc.assert(
    fc.asyncProperty(fc.string({ unit }), async (typed) => {
      const fields = { [typed]: typed, level: "error", deep: [typed], error: new Error(typed) };
      const [json] = await lines("json", Log.info(typed, fields));
      const [plain] = await lines("text", Log.info(typed, fields));
      // deno-lint-ignore no-control-regex
      const shown = plain.replaceAll("\n  ", "").replace(/\x1b\[\d+m/g, "");
      assert.doesNotMatch(json + shown, /[\p{Cc}\u2028\u202e]/u);
      const entry = JSON.parse(json);
      assert.deepEqual([entry.level, entry.message, entry[typed]], ["info", typed, typed]);
    }),
    { seed: 1, numRuns: 50 },
  );
});

Deno.test("values that JSON refuses are still written", async () => {
  const circle: Record<string, unknown> = {};
  circle.self = circle;
  const [line] = await lines("json", Log.info("", { big: [1n], set: new Set([NaN]), circle }));
  const entry = JSON.parse(line);
  assert.deepEqual([entry.big, entry.set], [["1"], ["NaN"]]);
  assert.match(entry.circle, /Circular/);
});

Deno.test("a secret setting that a driver repeats is redacted", async () => {
  const env = Config.from({ DB: "postgres://me:hunter2@db" });
  const { DB } = await stack(env).run(Config.read(Schema.Struct({ DB: Schema.Secret })));
  for (const format of ["text", "json"] as const) {
    const [line] = await lines(format, Log.error(DB.reveal(), new Error(`no ${DB.reveal()}`)));
    assert.match(line, /^(?![^]*hunter2)[^]*Error: no <redacted>/);
  }
});

Deno.test("an app's own capabilities named Log and Config are separate from these", async () => {
  const Mine = defineInterface("Log", { info: op<(n: number) => number>() });
  const Flags = defineInterface("Config", { read: op<() => number>() });
  const routes = [route("GET /", () =>
    gen(function* () {
      yield* Log.debug("Left out", yield* Config.read(Schema.Struct({})));
      return text(`${yield* Mine.info(yield* Flags.read())}`);
    }))];
  const handlers = [
    Mine.handler({ info: (n) => n + 1 }),
    Flags.handler({ read: () => 1 }),
  ] as const;
  assert.equal(await (await call(createApp({ routes, handlers }), "GET /")).text(), "2");
  // @ts-expect-error The built-in handlers do not answer for them.
  createApp({ routes });
});
