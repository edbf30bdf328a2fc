import assert from "node:assert/strict";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import * as fc from "fast-check";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { accepted, echo, FORM, issues, JSON_TYPE, post, refused } from "./echo.ts";

const { Array, Boolean, Literal, nullable, Number, optional, Record, String, Struct } = Schema;
const read = (schema: StandardSchema, form: string) => accepted(post(echo(schema), form, FORM));
const wrong = (schema: StandardSchema, form: string) => issues(post(echo(schema), form, FORM));

const profiles: Record<string, StandardSchema> = {
  typelang: Struct({
    zip: String,
    age: optional(Number),
    agree: Boolean,
    tags: Array(String),
    boss: nullable(Number),
    home: Struct({ floors: Array(Number) }),
  }),
  zod: z.object({
    zip: z.string(),
    age: z.coerce.number().optional(),
    agree: z.boolean(),
    tags: z.array(z.string()),
    boss: z.number().nullable(),
    home: z.object({ floors: z.array(z.int()), since: z.coerce.date().optional() }),
  }),
  "zod/mini": mini.object({
    zip: mini.string(),
    age: mini.optional(mini.number()),
    agree: mini.boolean(),
    tags: mini.array(mini.string()),
    boss: mini.nullable(mini.number()),
    home: mini.object({ floors: mini.array(mini.int()) }),
  }),
  valibot: v.object({
    zip: v.string(),
    age: v.optional(v.number()),
    agree: v.boolean(),
    tags: v.array(v.string()),
    boss: v.nullable(v.number()),
    home: v.object({ floors: v.array(v.pipe(v.number(), v.integer())) }),
  }),
};

for (const [vendor, Profile] of Object.entries(profiles)) {
  Deno.test(`${vendor}: only the schema decides what a field becomes`, async () => {
    assert.deepEqual(await read(Profile, "zip=007&age=007&agree=on&tags=1&boss=2&home.floors=3"), {
      zip: "007",
      age: 7,
      agree: true,
      tags: ["1"],
      boss: 2,
      home: { floors: [3] },
    });
  });

  Deno.test(`${vendor}: blank and unticked are absent, null, false or empty, never 0`, async () => {
    assert.deepEqual(await read(Profile, "zip=&age=&boss=+&home[floors][]="), {
      zip: "",
      agree: false,
      tags: [],
      boss: null,
      home: { floors: [] },
    });
  });
}

Deno.test("JSON is never coerced", async () => {
  const body = post(echo(Struct({ n: Number, b: Boolean })), '{"n":"1"}', JSON_TYPE);
  assert.deepEqual(await issues(body), ['n: Expected number, actual "1"', "b: is missing"]);
});

Deno.test("only plain decimals are numbers, and a blank required one is missing", async () => {
  const Form = Struct({ n: Number });
  for (const [text, n] of [["-1.5", -1.5], ["+2+", 2], [".5", 0.5], ["1e3", 1000]]) {
    assert.deepEqual(await read(Form, `n=${text}`), { n });
  }
  const hint = "write a point before any decimals and no other separators, as in 1234.5";
  for (const text of ["0x10", "1,5", "1px", "1 000", "１"]) {
    assert.deepEqual(await wrong(Form, `n=${text}`), [
      `n: Expected number, actual "${text}"; ${hint}`,
    ]);
  }
  assert.deepEqual(await wrong(Form, "n=Infinity"), ['n: Expected number, actual "Infinity"']);
  assert.deepEqual(await wrong(Form, "n="), ["n: is missing"]);
});

Deno.test("a repeated name is refused, except for a checkbox after its hidden field", async () => {
  assert.deepEqual(await wrong(Struct({ role: String }), "role=user&role=admin"), [
    "role: Expected string, actual an array of 2 items",
  ]);
  assert.deepEqual(await read(Struct({ on: Boolean }), "on=0&on=1"), { on: true });
  assert.deepEqual(await wrong(Struct({ on: Boolean }), "on=maybe"), [
    'on: Expected boolean, actual "maybe"; send true, on, yes or 1, or else false, off, no or 0',
  ]);
});

const Order = Struct({ items: Array(Struct({ sku: String, count: Number })) });

Deno.test("nested names may use brackets, dots, gaps or no index at all", async () => {
  const items = [{ sku: "a", count: 1 }, { sku: "b", count: 2 }];
  for (
    const form of [
      "items[0][sku]=a&items[0][count]=1&items[1][sku]=b&items[1][count]=2",
      "items.1.sku=b&items[1].count=2&items.0.sku=a&items.0.count=1",
      "items[9][sku]=a&items[9][count]=1&items[999999999][sku]=b&items[999999999][count]=2",
      "items[][sku]=a&items[][count]=1&items[][sku]=b&items[][count]=2",
    ]
  ) assert.deepEqual(await read(Order, form), { items });
});

Deno.test("an issue's path has the index that the form used", async () => {
  assert.deepEqual(await wrong(Order, "items[7][sku]=a"), ["items.7.count: is missing"]);
});

Deno.test("dots, brackets and digits are plain keys where the schema says so", async () => {
  const Form = Struct({
    "hub.mode": String,
    "ids[]": Array(Number),
    stock: Record(String, Number),
  });
  assert.deepEqual(await read(Form, "hub.mode=x&ids[]=1&stock[17]=2&stock[a.txt]=3&stock.b.c=4"), {
    "hub.mode": "x",
    "ids[]": [1],
    stock: { 17: 2, "a.txt": 3, "b.c": 4 },
  });
});

Deno.test("a union's tag chooses how its other fields are read", async () => {
  const Answer = Schema.Union(
    Struct({ kind: Literal(1), value: Number }),
    Struct({ kind: Literal(2), value: String, urgent: Boolean }),
  );
  assert.deepEqual(await read(Answer, "kind=1&value=05"), { kind: 1, value: 5 });
  assert.deepEqual(await read(Answer, "kind=2&value=05"), { kind: 2, value: "05", urgent: false });
  const Page = Struct({ size: Schema.Union(Literal("all"), Number) });
  assert.deepEqual(await read(Page, "size=all"), { size: "all" });
  assert.deepEqual(await read(Page, "size=5"), { size: 5 });
});

Deno.test("defaults, dates, tuples and recursion work in forms", async () => {
  const Tree: Schema<unknown> = Struct({
    size: optional(Number, { default: 1 }),
    on: optional(Schema.Date),
    at: optional(Schema.Tuple(Number, Boolean)),
    child: optional(Schema.suspend(() => Tree)),
  });
  assert.deepEqual(await read(Tree, "size=&at[0]=4&child.on=2030-01-02T03:04+&child.child.size="), {
    size: 1,
    at: [4, false],
    child: { size: 1, on: "2030-01-02T03:04:00.000Z" },
  });
});

Deno.test("a name used for both a value and a group is 400, unless nobody asked for it", async () => {
  await refused(post(echo(Order), "items=1&items[sku]=2", FORM), 400, /"items" is both/);
  assert.deepEqual(await read(Order, "go=1&go.x=2"), { items: [] });
});

Deno.test("__proto__ and constructor are ordinary keys", async () => {
  const form = "__proto__[admin]=1&constructor[prototype][admin]=1";
  assert.equal(
    JSON.stringify(await read(Schema.Unknown, form)),
    '{"__proto__":{"admin":"1"},"constructor":{"prototype":{"admin":"1"}}}',
  );
  assert.equal("admin" in {}, false);
});

Deno.test("whatever URLSearchParams writes is read back", async () => {
  const app = echo(Struct({ all: Array(String) }));
  await fc.assert(
    fc.asyncProperty(fc.array(fc.string({ unit: "binary" })), async (all) => {
      const form = new URLSearchParams(all.map((text) => ["all", text]));
      assert.deepEqual(await accepted(post(app, form)), {
        all: all.map((text) => text.replaceAll("\r\n", "\n")),
      });
    }),
    { seed: 4, numRuns: 200 },
  );
});

Deno.test("no field name leads to a defect", async () => {
  const apps = [Order, Schema.Unknown, ...Object.values(profiles)].map((schema) => echo(schema));
  const piece = fc.constantFrom(..."[ ] [] . 0 1 = & % %ff items home floors sku".split(" "));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...apps),
      fc.array(piece, { maxLength: 12 }),
      async (app, all) => {
        assert.ok([200, 400, 422].includes((await post(app, all.join(""), FORM)).status));
      },
    ),
    { seed: 4, numRuns: 1_000 },
  );
});

Deno.test("fields beyond the declared ones nest where the schema keeps them", async () => {
  for (const Loose of [z.looseObject({ n: z.number() }), v.looseObject({ n: v.number() })]) {
    assert.deepEqual(await read(Loose, "n=1&a[b]=2"), { n: 1, a: { b: "2" } });
  }
});

Deno.test("a blank field clears an optional, nullable value, and an absent one leaves it", async () => {
  for (
    const Change of [
      Schema.partial(
        Struct({ a: nullable(String), b: nullable(Schema.Date), c: nullable(Number), d: Number }),
      ),
      z.object({
        a: z.string().nullish(),
        b: z.coerce.date().nullish(),
        c: z.number().nullish(),
        d: z.number().optional(),
      }),
      v.object({
        a: v.nullish(v.string()),
        b: v.nullish(v.date()),
        c: v.nullish(v.number()),
        d: v.optional(v.number()),
      }),
    ]
  ) assert.deepEqual(await read(Change, "a=&b=+&d="), { a: null, b: null });
});

Deno.test("a line break is one character, as the browser counted it", async () => {
  for (
    const text of [String.check(Schema.maxLength(3)), Schema.Trimmed.check(Schema.maxLength(3))]
  ) {
    assert.deepEqual(await read(Struct({ text }), "text=a%0D%0Ab"), { text: "a\nb" });
  }
  const Note = z.object({ text: z.string().max(3) });
  assert.deepEqual(await read(Note, "text=a%0D%0Ab"), { text: "a\nb" });
});

Deno.test("space around an address or a date is dropped, and around text is kept", async () => {
  for (
    const Form of [
      Struct({ to: String.check(Schema.email()), on: Schema.DateOnly, text: String }),
      z.object({ to: z.email(), on: z.iso.date(), text: z.string() }),
      mini.object({ to: mini.email(), on: mini.iso.date(), text: mini.string() }),
      v.object({
        to: v.pipe(v.string(), v.email()),
        on: v.pipe(v.string(), v.isoDate()),
        text: v.string(),
      }),
    ]
  ) {
    assert.deepEqual(await read(Form, "to=+a@b.co+&on=2030-01-02+&text=+a"), {
      to: "a@b.co",
      on: "2030-01-02",
      text: " a",
    });
  }
});

Deno.test("a bigint keeps every digit", async () => {
  const id = Schema.transform(Schema.BigInt, String, (id) => `${id + 1n}`);
  for (
    const Form of [
      Struct({ id }),
      z.object({ id: z.bigint().transform((id) => `${id + 1n}`) }),
    ]
  ) {
    assert.deepEqual(await read(Form, "id=9007199254740993+"), { id: "9007199254740994" });
  }
  assert.deepEqual(await wrong(Struct({ id }), "id="), ["id: is missing"]);
});

Deno.test("1.000 is refused for an integer, since it may be one or a thousand", async () => {
  const Count = Struct({ n: Number.check(Schema.int()) });
  for (
    const Form of [
      Count,
      z.object({ n: z.coerce.number().int() }),
      mini.object({ n: mini.int() }),
      v.object({ n: v.pipe(v.number(), v.integer()) }),
    ]
  ) {
    for (const text of ["1.000", "-25.000", "1,000", "1.000.000"]) {
      assert.match((await wrong(Form, `n=${text}`)).join(), /^n: .*no separators, as in 1000$/);
    }
    assert.deepEqual(await read(Form, "n=1.0"), { n: 1 });
  }
  assert.deepEqual(await read(Struct({ n: Number }), "n=1.000"), { n: 1 });
});

Deno.test("a number that would lose digits is refused, in a form and in JSON", async () => {
  for (const Form of [Struct({ n: Array(Number) }), z.object({ n: z.array(z.coerce.number()) })]) {
    for (const text of ["9007199254740993", "-12345678901234567.89"]) {
      for (const [body, type] of [[`n=1&n=${text}`, FORM], [`{"n":[1,${text}]}`, JSON_TYPE]]) {
        assert.match(
          (await issues(post(echo(Form), body, type))).join(),
          /^n.1: .*would lose some$/,
        );
      }
    }
  }
});

Deno.test("every number that a program can write is read back", async () => {
  const app = echo(Struct({ n: Number }));
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(finite, fc.bigInt(0n, 10n ** 22n).map(globalThis.Number)),
      async (n) => {
        assert.deepEqual(await accepted(post(app, new URLSearchParams({ n: `${n}` }))), { n });
        assert.deepEqual(await accepted(post(app, JSON.stringify({ n }), JSON_TYPE)), { n });
      },
    ),
    { seed: 4, numRuns: 300 },
  );
});

Deno.test("a JSON number that would lose digits is found wherever it stands", async () => {
  const app = echo(Struct({ n: Number }));
  for (let indent = 0; indent < 34; indent++) {
    const body = `${" ".repeat(indent)}{"n":9007199254740993}`;
    assert.match((await issues(post(app, body, JSON_TYPE))).join(), /would lose some$/);
  }
});

Deno.test("a long JSON number is exact as a bigint, also where the schema takes anything", async () => {
  const id = Schema.transform(Schema.BigInt, String, (id) => `${id}`);
  const big = "9007199254740993";
  const body = `{"id":${big},"text":"\\" ${big}","any":${big},"other":${big}}`;
  const app = echo(Struct({ id, text: String, any: Schema.Unknown }));
  assert.deepEqual(await accepted(post(app, body, JSON_TYPE)), {
    id: big,
    text: `" ${big}`,
    any: big,
  });
});

Deno.test("an id that a number happens to hold is exact as a bigint too", async () => {
  for (const Id of [Struct({ id: Schema.BigInt }), z.object({ id: z.bigint() })]) {
    for (const id of ["7", "9007199254740992", "1234567890123456800", "-9223372036854775808"]) {
      assert.deepEqual(await accepted(post(echo(Id), `{"id":${id}}`, JSON_TYPE)), { id });
    }
  }
});

Deno.test("a row of rows[] keeps its ticked box and all the choices of its list", async () => {
  const Rows = Struct({
    rows: Array(Struct({ done: Schema.Boolean, id: Number, tags: Array(String) })),
  });
  const row = fc.record({
    done: fc.boolean(),
    id: fc.nat(9),
    tags: fc.subarray(["a", "b", "c"]),
  }, { noNullPrototype: true });
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
      const form = rows.flatMap(({ done, id, tags }) => [
        "rows[][done]=false",
        ...done ? ["rows[][done]=on"] : [],
        `rows[][id]=${id}`,
        ...tags.map((tag) => `rows[][tags]=${tag}`),
      ]);
      assert.deepEqual(await read(Rows, form.join("&")), { rows });
    }),
    { seed: 4, numRuns: 50 },
  );
});
