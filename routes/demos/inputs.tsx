/** A demo's form is drawn from the schema that decodes it, so the two have the same bounds. */
import { match } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import type { Child } from "@typelang/core/server";
import { Control, RunForm, type Sent } from "../../partials/form.tsx";

export const whole = (title: string, initial: number, [min, max]: readonly [number, number]) =>
  Schema.optional(
    Schema.Number.check(Schema.int(), Schema.min(min), Schema.max(max)).annotate({ title }),
    { default: initial },
  );

export const words = (title: string, initial: string, example = initial) =>
  Schema.optional(
    Schema.String.check(Schema.maxLength(40)).annotate({ title, examples: [example] }),
    { default: initial },
  );

/** The first option is the default. */
export const oneOf = <const Option extends string>(
  title: string,
  ...options: [Option, ...Option[]]
) => Schema.optional(Schema.Literal(...options).annotate({ title }), { default: options[0] });

const Described = Schema.Struct({
  properties: Schema.Record(
    Schema.String,
    Schema.Struct({
      title: Schema.String,
      type: Schema.String,
      default: Schema.optional(Schema.Union(Schema.String, Schema.Number)),
      enum: Schema.optional(Schema.Array(Schema.String)),
      minimum: Schema.optional(Schema.Number),
      maximum: Schema.optional(Schema.Number),
      maxLength: Schema.optional(Schema.Number),
      examples: Schema.optional(Schema.Array(Schema.String)),
    }),
  ),
});

export const formFor = (
  input: Schema<unknown>,
  run: { href(): string },
  { buttons, restarts }: { buttons?: (sent: Sent) => Child; restarts?: boolean } = {},
) => {
  const described = input["~standard"].jsonSchema.input({ target: "draft-2020-12" });
  const fields = Schema.decode(Described, described);
  return (sent: Sent) => (
    <RunForm action={run.href()} restarts={restarts} buttons={buttons?.(sent)}>
      {match(fields, {
        Ok: ({ value }) =>
          Object.entries(value.properties).map(([name, field]) => (
            <Control name={name} field={field} sent={sent} />
          )),
        Err: ({ error }) => <pre role="alert">Cannot draw the form: {error.message}</pre>,
      })}
    </RunForm>
  );
};
