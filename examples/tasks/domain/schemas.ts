import { Schema } from "@typelang/core/schema";

const Count = Schema.Number.check(Schema.int(), Schema.min(1));

export const tidy = (written: string) =>
  written.toWellFormed().replace(/[\s\p{Cc}]+/gu, " ").trim();

const Title = Schema.transform(
  Schema.String,
  Schema.String.check(
    Schema.minLength(1, { message: "Say what needs doing." }),
    Schema.maxLength(200, { message: "Use at most 200 characters." }),
  ),
  tidy,
);

export const Task = Schema.Struct({ id: Count, title: Schema.String, done: Schema.Boolean })
  .annotate({ identifier: "Task" });

export const TaskId = Schema.Struct({ id: Count });
export const TaskTitle = Schema.Struct({ title: Title });

export const Changes = Schema.Struct({
  title: Schema.optional(Title),
  done: Schema.optional(Schema.Boolean),
});
export type Changes = typeof Changes.Type;

export const Search = Schema.Struct({
  q: Schema.optional(Schema.String.check(Schema.maxLength(200)), { default: "" }),
  page: Schema.optional(Count, { default: 1 }),
});
export type Search = typeof Search.Type;

/** Newest first. A page past the last one is the last one. */
export const TaskPage = Schema.Struct({
  tasks: Schema.Array(Task),
  total: Schema.Number,
  page: Count,
  pages: Count,
});

/** A task as the database gives it. `repeats` is whether it is due to be opened again. */
const Flag = Schema.transform(Schema.Unknown, Schema.Boolean, Boolean);
export const Row = Schema.Struct({ id: Count, title: Schema.String, done: Flag, repeats: Flag });
export type Row = typeof Row.Type;
