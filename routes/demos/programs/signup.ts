import { Console, defineInterface, op, seq, State } from "@typelang/core";
import { Schema } from "@typelang/core/schema";

export type Phrase = "name" | "email" | "age" | "handle";

export type Names = readonly string[];

export const Words = defineInterface("Words", {
  say: op<(phrase: Phrase) => string>({ kind: "local" }),
});

// A message may be a program. It runs only if its check fails.
const says = (phrase: Phrase) => ({
  message: Words.say(phrase),
  override: true,
});

const Member = Schema.Struct({
  name: Schema.String.check(Schema.minLength(1)).annotate(says("name")),
  email: Schema.String.check(Schema.email()).annotate(says("email")),
  profile: Schema.Struct({
    handle: Schema.String
      .check(Schema.pattern(/^[a-z]{3,12}$/))
      .annotate(says("handle")),
    age: Schema.Number
      .check(Schema.int(), Schema.min(18), Schema.max(120))
      .annotate(says("age")),
  }).annotate({ identifier: "Profile" }),
}).annotate({ identifier: "Member" });

export const join = (input: unknown) =>
  seq()
    .let(() => Schema.decodeEffect(Member, input, { errors: "all" }))
    .tap(({ name }) => State.modify((all: Names) => [...all, name]))
    .tap(({ name }) => Console.log(`${name} joined`))
    .value();
