// Decoding against Zod 4: `deno bench --config bench/deno.json bench/schema_bench.ts`.
import { Schema } from "@typelang/core/schema";
import { z } from "zod";

const ours = Schema.Struct({
  id: Schema.Number.check(Schema.int()),
  name: Schema.String.check(Schema.minLength(1), Schema.maxLength(100)),
  email: Schema.String.check(Schema.email()),
  age: Schema.Number.check(Schema.min(0)),
  active: Schema.Boolean,
  role: Schema.Literal("admin", "editor", "viewer"),
  bio: Schema.optional(Schema.String),
  score: Schema.Number,
  tags: Schema.Array(Schema.String),
  address: Schema.Struct({ city: Schema.String, zip: Schema.String }),
});

const zod = () =>
  z.object({
    id: z.number().int(),
    name: z.string().min(1).max(100),
    email: z.email(),
    age: z.number().min(0),
    active: z.boolean(),
    role: z.enum(["admin", "editor", "viewer"]),
    bio: z.string().optional(),
    score: z.number(),
    tags: z.array(z.string()),
    address: z.object({ city: z.string(), zip: z.string() }),
  });

const user = {
  id: 7,
  name: "Ada Lovelace",
  email: "ada@example.com",
  age: 36,
  active: true,
  role: "editor",
  bio: "Mathematician",
  score: 98.5,
  tags: ["maths", "engines"],
  address: { city: "London", zip: "W1" },
};

const flat = { a: "a", b: "b", c: "c", d: "d", e: 1, f: 2, g: 3, h: 4.5, i: true, j: false };

function flatFields<S>(byType: Record<string, S>, value: object): Record<string, S> {
  return Object.fromEntries(Object.entries(value).map(([key, v]) => [key, byType[typeof v]]));
}

const oursFor = (value: object) =>
  Schema.Struct(flatFields<Schema<unknown>>(
    { string: Schema.String, number: Schema.Number, boolean: Schema.Boolean },
    value,
  ));

const zodFor = (value: object) =>
  z.object(
    flatFields<z.ZodType>({ string: z.string(), number: z.number(), boolean: z.boolean() }, value),
  );

const fromWire = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

// An application has many schemas, which share our closures' inline caches. Using 20 others first
// keeps the figures from being those of a process that has only ever seen one shape.
for (let shape = 0; shape < 20; shape++) {
  const value = { [`text${shape}`]: "x", [`count${shape}`]: shape, [`flag${shape}`]: true };
  const [mine, theirs, input] = [oursFor(value), zodFor(value), fromWire(value)];
  for (let round = 0; round < 5_000; round++) {
    Schema.decode(mine, input);
    theirs.safeParse(input);
    theirs.safeParse(input, { jitless: true });
  }
}

function compare(
  group: string,
  schema: Schema<unknown>,
  makeZod: () => z.ZodType,
  value: unknown,
  valid = true,
): void {
  const input = fromWire(value);
  const shipped = makeZod();
  z.config({ jitless: true });
  const jitless = makeZod();
  jitless.safeParse(input);
  z.config({ jitless: false });
  const expect = (success: boolean) => {
    if (success !== valid) throw new Error(`Cannot measure "${group}": the outcome is wrong`);
  };
  Deno.bench("typelang", { group, baseline: true }, () => {
    expect(Schema.decode(schema, input, { errors: "all" }).tag === "Ok");
  });
  Deno.bench("zod", { group }, () => expect(shipped.safeParse(input).success));
  Deno.bench("zod, jitless", { group }, () => expect(jitless.safeParse(input).success));
}

compare("10 typical fields", ours, zod, user);
compare("the same, keys reversed", ours, zod, Object.fromEntries(Object.entries(user).reverse()));
compare("the same, one unknown key", ours, zod, { ...user, extra: 1 });
compare("the same, two invalid fields", ours, zod, { ...user, age: -1, email: "ada" }, false);
compare("10 unchecked primitives", oursFor(flat), () => zodFor(flat), flat);
