import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import * as v from "valibot";
import { z } from "zod";
import { Async, Config, Exception, pipe, Secret, stack } from "@typelang/core";
import { Schema, type StandardSchema } from "@typelang/core/schema";

const read = <A>(schema: StandardSchema<A>, env: Record<string, string>) =>
  stack(Config.from(env)).run(Config.read<unknown>(schema)) as Promise<A>;
const refusal = (schema: StandardSchema, env: Record<string, string>) =>
  read(schema, env).then(() => assert.fail("it was accepted"), (error) => error as Error);

const SCHEMAS: Record<string, StandardSchema<{ KEY: Secret }>> = {
  ours: Schema.Struct({
    PORT: Schema.Number.check(Schema.int(), Schema.max(65535)),
    DEBUG: Schema.Boolean,
    MODE: Schema.optional(Schema.Literal("live", "test"), { default: "test" }),
    SIZES: Schema.Array(Schema.Number),
    KEY: Schema.Secret,
  }),
  zod: z.object({
    PORT: z.number().int().max(65535),
    DEBUG: z.boolean(),
    MODE: z.enum(["live", "test"]).default("test"),
    SIZES: z.array(z.number()),
    KEY: z.string().transform(Secret.of),
  }),
  valibot: v.object({
    PORT: v.pipe(v.number(), v.integer(), v.maxValue(65535)),
    DEBUG: v.boolean(),
    MODE: v.optional(v.picklist(["live", "test"]), "test"),
    SIZES: v.array(v.number()),
    KEY: v.pipe(v.string(), v.transform(Secret.of)),
  }),
};

Deno.test("the first read takes no virtual time", async () => {
  const limited = pipe(Config.read(Schema.Struct({})), Async.timeout(1));
  const result = await stack(Async.virtual(), Config.from({}), Exception.tryCatch()).run(limited);
  assert.deepEqual(result, { tag: "Ok", value: {} });
});

for (const [name, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`${name}: text is read as the schema's types, and a blank is unset`, async () => {
    const env = { PORT: " 80\r", DEBUG: "Off", MODE: "", SIZES: "1, 2.5", KEY: "k", OTHER: "x" };
    const { KEY, ...rest } = await read(schema, env);
    assert.deepEqual(rest, { PORT: 80, DEBUG: false, MODE: "test", SIZES: [1, 2.5] });
    assert.equal(KEY.reveal(), "k");
  });

  Deno.test(`${name}: all bad settings are named, and none is quoted`, async () => {
    const env = { PORT: "70707", DEBUG: 'hun"ter', MODE: "hunter".repeat(20), SIZES: "1,hunter" };
    const error = await refusal(schema, { ...env, KEY: " " });
    const names = error.message.split("\n").slice(1).map((line) => line.trim().split(":")[0]);
    assert.deepEqual(names, ["PORT", "DEBUG", "MODE", "SIZES", "KEY"]);
    assert.match(error.message, /PORT: .*65535.*\n.*yes.*\n.*"live".*\n.*\n {2}KEY: is not set$/);
    assert.doesNotMatch(Deno.inspect(error), /hun|70707/);
  });
}

Deno.test("a value is kept out of a custom message and of what a schema throws", async () => {
  const URL_ = "postgres//me:hunter2@db";
  const quoting = z.string().refine(() => false, { error: ({ input }) => `bad: ${input}` });
  const throwing = z.string().transform((text) => new URL(text));
  const later = v.pipeAsync(v.string(), v.transformAsync((t) => Promise.reject(new Error(t))));
  for (
    const schema of [
      z.object({ DB: quoting }),
      z.object({ DB: throwing }),
      v.objectAsync({ DB: later }),
    ]
  ) {
    const error = await refusal(schema, { DB: URL_ });
    assert.match(error.message, /\n {2}DB: /);
    assert.doesNotMatch(Deno.inspect(error), /hunter2/);
  }
});

Deno.test("a number that would be misread is refused, even by a schema that converts", async () => {
  const error = await refusal(z.object({ MAX: z.coerce.number().int() }), { MAX: "1.000" });
  assert.match(error.message, /MAX: would be misread/);
});

Deno.test("a schema that lists no fields gets the variables it asks for, or is refused", async () => {
  const validate = (env: unknown) => Promise.resolve({ value: (env as { A: string }).A });
  const own = { "~standard": { version: 1, vendor: "own", validate } } as const;
  assert.equal(await read(own, { A: "1" }), "1");
  for (const schema of [Schema.String, Schema.Record(Schema.String, Schema.String), {} as never]) {
    assert.match((await refusal(schema, {})).message, /a field for each variable/);
  }
});

Deno.test("only the named variables need permission, and a missing one is named", async () => {
  const path = (relative: string) => fileURLToPath(import.meta.resolve(relative));
  const run = async (allowed: string) => {
    const flags = ["--no-prompt", `--allow-env=${allowed}`, "--config", path("../deno.json")];
    const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", ...flags, path("./fixtures/configured.ts")],
      env: { SHOP_PORT: "81", SHOP_KEY: "hunter2" },
    }).output();
    return new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  };
  const { time: _, ...entry } = JSON.parse(await run("SHOP_PORT,SHOP_KEY"));
  assert.deepEqual(entry, { level: "info", message: "Up", SHOP_PORT: 81, SHOP_KEY: "<redacted>" });
  assert.match(await run("SHOP_PORT"), /SHOP_KEY: .*--allow-env/);
});
