import assert from "node:assert/strict";
import { defineInterface, err, Exception, ok, op, stack } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { errorOf, issuesOf } from "./outcomes.ts";

const Person = Schema.Struct({ name: Schema.String, age: Schema.Number });
const lines = (schema: Schema<unknown>, input: unknown) =>
  errorOf(schema, input).message.split("\n");

Deno.test("the message is a tree under the identifier, the title or the structure", () => {
  const named = Person.annotate({ identifier: "Person", title: "A person" });
  assert.deepEqual(lines(named, { age: "age" }), [
    "Person",
    '├─ ["name"]',
    "│  └─ is missing",
    '└─ ["age"]',
    '   └─ Expected number, actual "age"',
  ]);
  assert.equal(lines(Person.annotate({ title: "A person" }), {})[0], "A person");
  assert.equal(lines(Person, {})[0], "{ readonly name: string; readonly age: number }");
  assert.deepEqual(lines(named, null), ["Expected Person, actual null"]);
});

Deno.test("a refinement says whether its base type or its predicate failed", () => {
  const Name = Schema.String.check(Schema.minLength(1));
  assert.deepEqual(lines(Name, 1), [
    "string & minLength(1)",
    "└─ Refinement base type failure",
    "   └─ Expected string, actual 1",
  ]);
  assert.deepEqual(lines(Name, "").slice(1), [
    "└─ Refinement predicate failure",
    '   └─ Expected at least 1 character, actual ""',
  ]);
});

Deno.test("a transformation says whether its input, process or output failed", () => {
  const Count = Schema.transformOrFail(
    Schema.String,
    Schema.Number.annotate({ title: "Count" }),
    (text) => text === "" ? err("is blank") : ok(Number(text)),
  );
  const tree = (side: string, message: string) => [
    "(string -> Count)",
    `└─ Transformation ${side} failure`,
    `   └─ ${message}`,
  ];
  assert.deepEqual(lines(Count, 1), tree("input", "Expected string, actual 1"));
  assert.deepEqual(lines(Count, ""), tree("process", "is blank"));
  assert.deepEqual(lines(Count, "x"), tree("output", "Expected Count, actual NaN"));
});

Deno.test("the innermost failing schema's message or default wins, unless one overrides", () => {
  const Name = Schema.String.annotate({ message: "not text" })
    .check(Schema.minLength(1, { message: "blank" }), Schema.maxLength(2))
    .annotate({ message: ({ actual }) => `${actual} is long` });
  const Form = Schema.Struct({ name: Name, age: Schema.Number }).annotate({ message: "no form" });
  assert.deepEqual(issuesOf(Form, { name: 1, age: 1 }), ["name: not text"]);
  assert.deepEqual(issuesOf(Form, { name: "abc", age: 1 }), ["name: abc is long"]);
  assert.deepEqual(issuesOf(Form, { name: "", age: null }), [
    "name: blank",
    "age: Expected number, actual null",
  ]);
  assert.deepEqual(issuesOf(Form, 1), ["no form"]);
  assert.deepEqual(lines(Form.annotate({ override: true }), { name: "" }), ["no form"]);
  const Strict = Name.annotate({ message: "bad name", override: true });
  for (const input of [1, ""]) assert.deepEqual(lines(Strict, input), ["bad name"]);
});

Deno.test("missingMessage covers absent fields and tuple elements, through refinements", () => {
  const Name = Schema.String.annotate({ missingMessage: "Enter a name" })
    .check(Schema.minLength(1));
  assert.deepEqual(issuesOf(Schema.Struct({ name: Name }), {}), ["name: Enter a name"]);
  assert.deepEqual(issuesOf(Schema.Tuple(Name), []), ["0: Enter a name"]);
});

Deno.test("a filter on a struct can put its issue on a field", () => {
  const Range = Schema.Struct({ from: Schema.Number, to: Schema.Number }).check(
    Schema.filter(({ from, to }) => from < to, { path: ["to"], expected: "more than from" }),
  );
  assert.deepEqual(issuesOf(Range, { from: 2, to: 1 }), ["to: Expected more than from, actual 1"]);
});

Deno.test("a message that is a program is chosen by each run's handlers", async () => {
  const Words = defineInterface("Words", { get: op<(key: string) => string>() });
  const Form = Schema.Struct({
    name: Schema.String.check(Schema.minLength(1, { message: Words.get("blank") })),
    age: Schema.Number.annotate({ missingMessage: ({ path }) => Words.get(`no ${path[0]}`) }),
  }).annotate({ title: "Form" });
  const program = Schema.decodeEffect(Form, { name: "" }, { errors: "all" });
  for (const language of ["fr", "de"]) {
    const words = Words.handler({ get: (key) => `${language}: ${key}` });
    const result = await stack(words, Exception.tryCatch()).run(program);
    assert.ok(result.tag === "Err");
    assert.deepEqual(result.error.issues.map(({ message }) => message), [
      `${language}: blank`,
      `${language}: no age`,
    ]);
    assert.ok(result.error.message.endsWith(`└─ ${language}: no age`));
  }
  // @ts-expect-error: Words has no handler
  await assert.rejects(() => stack(Exception.tryCatch()).run(program), /Words/);
  // @ts-expect-error: decode has no handlers to run the messages with
  Schema.decode(Form, {});
  assert.equal(Form["~standard"].validate({ name: "a" }).issues?.[0].message, "is missing");
});

Deno.test("no form of an error holds a huge value or a secret", () => {
  const short = Schema.String.check(Schema.maxLength(3));
  const Form = Schema.Struct({
    bio: short,
    newPassword: short,
    answer: Schema.String.annotate({ secret: true }).check(Schema.maxLength(3)),
    login: Schema.String,
    extra: Schema.Record(Schema.String, Schema.Number),
  });
  const huge = "😀".repeat(500_000);
  const error = errorOf(Form, {
    bio: `x${huge}`,
    newPassword: "hunter2",
    answer: "hunter2",
    login: { password: "hunter2" },
    extra: { [huge]: null },
  });
  assert.equal(error.issues.length, 5);
  for (const text of [error.message, JSON.stringify(error), Deno.inspect(error), `${error}`]) {
    assert.ok(text.length < 3_000 && text.isWellFormed());
    assert.doesNotMatch(text, /hunter2/);
  }
});

Deno.test("line breaks in the input do not break the lines of a message", () => {
  const error = errorOf(Schema.Record(Schema.String, Schema.Number), { "a\nb": "c\r\nd" });
  assert.equal(error.message.split("\n").length, 3);
});
