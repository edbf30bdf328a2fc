import { defineInterface, fallible, op } from "@typelang/core";
import { Schema } from "@typelang/core/schema";

export const PAGE_SIZE = 10;

const Count = Schema.Number.check(Schema.int(), Schema.min(1));

const Title = Schema.transform(
  Schema.String,
  Schema.String.check(
    Schema.minLength(1, { message: "Say what needs doing." }),
    Schema.maxLength(200, { message: "Use at most 200 characters." }),
  ),
  (written) => written.toWellFormed().replace(/[\s\p{Cc}]+/gu, " ").trim(),
);

export const Task = Schema.Struct({ id: Count, title: Schema.String, done: Schema.Boolean })
  .annotate({ identifier: "Task" });
export type Task = typeof Task.Type;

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
export type TaskPage = typeof TaskPage.Type;

export interface NoSuchTask {
  readonly tag: "NoSuchTask";
}

/** Every operation names an owner, to whom another user's task does not exist. */
export const Tasks = defineInterface("Tasks", {
  search: op<(owner: string, search: Search) => TaskPage>(),
  add: op<(owner: string, title: string) => Task>(),
  find: fallible<(owner: string, id: number) => Task, NoSuchTask>(),
  change: fallible<(owner: string, id: number, changes: Changes) => Task, NoSuchTask>(),
  remove: fallible<(owner: string, id: number) => void, NoSuchTask>(),
  /** Calls `changed` at once and after each committed change. Yields the function that stops that. */
  watch: op<(owner: string, changed: () => void) => () => void>(),
});
