import assert from "node:assert/strict";
import { gen, Resource } from "@typelang/core";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import {
  createApp,
  type InvalidInput,
  json,
  rejectFields,
  route,
  text,
} from "@typelang/core/server";
import * as v from "valibot";
import { z } from "zod";
import { FORM, issues, post } from "./echo.ts";

const { Number, String, Struct } = Schema;

/** What a form shows beside the field `a`. */
async function beside(body: StandardSchema, form: BodyInit): Promise<string> {
  const invalid = (sent: InvalidInput) => text(sent.error("a") ?? "nothing");
  const app = createApp({ routes: [route("POST /", { body, invalid }, () => text("accepted"))] });
  return await (await post(app, form, typeof form === "string" ? FORM : undefined)).text();
}

Deno.test("default messages beside a field tell a visitor what to do", async () => {
  const cases: [Schema<unknown>, string, string][] = [
    [Number, "a=", "Fill in this field"],
    [Number, "a=ten", "Enter a number"],
    [Schema.nullable(Number), "a=1,5", "Enter a number such as 1234.5"],
    [Number.check(Schema.int()), "a=1.5", "Enter a whole number"],
    [Number.check(Schema.min(1)), "a=0", "Enter 1 or more"],
    [Schema.BigInt.check(Schema.max(5n)), "a=6", "Enter 5 or less"],
    [Schema.Boolean, "a=Y", "Choose yes or no"],
    [Schema.Literal(true), "", "Tick this box"],
    [Schema.Literal("s", "m"), "a=xl", "Choose one of the options"],
    [Schema.Trimmed.check(Schema.minLength(1)), "a=+", "Fill in this field"],
    [String.check(Schema.maxLength(2)), "a=abc", "Enter at most 2 characters"],
    [String.check(Schema.email()), "a=ada", "Enter an email address"],
    [String.check(Schema.pattern(/^\d+$/)), "a=x", "Use the format that is asked for"],
    [String.check(Schema.filter(() => false)), "a=x", "This value is not accepted"],
    [Schema.DateOnly, "a=1/2/30", "Enter a date such as 2030-12-31"],
    [Schema.Date.check(Schema.min(new Date(0))), "a=1969-01-01", "Enter 1970-01-01 or later"],
    [Schema.Array(String).check(Schema.minLength(1)), "", "Choose at least 1 item"],
    [Schema.File, "", "Choose a file"],
  ];
  for (const [a, form, message] of cases) assert.equal(await beside(Struct({ a }), form), message);
  const form = new FormData();
  form.set("a", new File([new Uint8Array(3_000)], "a.png"));
  const Photo = Struct({ a: Schema.File.check(Schema.maxBytes(2_560)) });
  assert.equal(await beside(Photo, form), "Choose a file of at most 2.5 kB");
});

Deno.test("an app's own messages are shown as written, whichever library holds them", async () => {
  for (
    const own of [
      Struct({ a: Number.annotate({ message: "Mine" }) }),
      z.object({ a: z.number("Mine") }),
    ]
  ) {
    assert.equal(await beside(own, "a=1,5"), "Mine");
  }
  for (const plain of [z.object({ a: z.number() }), v.object({ a: v.number() })]) {
    assert.equal(await beside(plain, "a="), "Fill in this field");
    assert.equal(await beside(plain, "a=1,5"), "Enter a number such as 1234.5");
  }
});

Deno.test("the error tree has neither hints nor a visitor's wording", async () => {
  const app = createApp({
    routes: [route("POST /", { body: Struct({ a: Number }) }, () => text("accepted"))],
    errors: { ParseError: ({ message }) => text(message) },
  });
  assert.match(await (await post(app, "a=1,5", FORM)).text(), /└─ Expected number, actual "1,5"$/);
});

const Product = Struct({ sku: String, name: String });

Deno.test("a route's own error shows the form again, and rolls back what the route did", async () => {
  const exits: string[] = [];
  const add = route("POST /", {
    body: Product,
    status: 201,
    invalid: (sent) => <p>{sent.value("name")}: {sent.error("sku")}</p>,
  }, ({ body }) =>
    gen(function* () {
      yield* Resource.acquire(() => "connection", (_, exit) => void exits.push(exit.tag));
      if (body.sku === "row") yield* Schema.decodeEffect(Number, "a stored row");
      if (body.sku === "tea") return yield* rejectFields({ sku: "SKU taken" });
      return text("added");
    }));
  const app = createApp({ routes: [add] });
  const taken = await post(app, "sku=tea&name=Green", FORM);
  assert.deepEqual([taken.status, await taken.text()], [422, "<p>Green: SKU taken</p>"]);
  assert.equal((await post(app, "sku=mate&name=Green", FORM)).status, 201);
  assert.deepEqual(exits, ["Failure", "Success"]);
  assert.equal((await issues(post(app, "sku=row&name=Green", FORM))).length, 1);
});

Deno.test("without invalid, a route's own errors are issues of the usual 422", async () => {
  const reject = () => rejectFields({ "items[1][sku]": "SKU taken", "": "Try again" });
  const app = createApp({ routes: [route("POST /", { response: Product }, reject)] });
  const response = await post(app, null);
  assert.equal(response.status, 422);
  assert.deepEqual((await response.json()).issues, [
    { path: ["items", 1, "sku"], message: "SKU taken" },
    { path: [], message: "Try again" },
  ]);
});

Deno.test("invalid gets decoded params, and never ones that were refused", async () => {
  const options = { params: Struct({ id: Number }), body: Product };
  const app = createApp({
    routes: [
      route("POST /typed/:team/:id", {
        ...options,
        invalid: (_, { params }) =>
          json([params.team satisfies string, params.id satisfies number]),
      }, () => text("saved")),
      route("POST /plain/:id", {
        ...options,
        invalid: ({ issues }, { method }) => json([method, issues[0].in]),
      }, () => text("saved")),
    ],
  });
  const send = (path: string) =>
    app.fetch(new Request(`http://localhost${path}`, { method: "POST" }));
  assert.deepEqual(await (await send("/typed/red/7")).json(), ["red", 7]);
  assert.equal((await issues(send("/typed/red/x")))[0], 'id: Expected number, actual "x"');
  assert.deepEqual(await (await send("/plain/x")).json(), ["POST", "params"]);
});
