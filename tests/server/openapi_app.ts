import { bearerAuth } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  type App,
  createApp,
  empty,
  group,
  json,
  mount,
  openapiRoute,
  problem,
  route,
  text,
} from "@typelang/core/server";
import * as v from "valibot";
import { z } from "zod";

export const TOKEN = "a-token-for-the-tests-0123456789";
export const INFO = { title: "Tasks", version: "1.0.0" };

const Id = Schema.Number.check(Schema.int());
const NewTask = Schema.Struct({
  title: Schema.String.check(Schema.minLength(1)),
  state: Schema.optional(Schema.Literal("open", "done"), { default: "open" }),
  due: Schema.optional(Schema.nullable(Schema.Date)),
}).annotate({ identifier: "NewTask" });
const Task = Schema.Struct({ id: Id, ...NewTask.fields }).annotate({ identifier: "Task" });

type Note = { readonly text: string; readonly replies: readonly Note[] };
const Note: Schema<Note> = Schema.Struct({
  text: Schema.String,
  replies: Schema.Array(Schema.suspend(() => Note)),
}).annotate({ identifier: "Note" });

const Folder = z.object({
  name: z.string().min(1),
  get folders() {
    return z.array(Folder);
  },
});

/** One of each thing that the document has to describe. */
export const app: App = createApp({
  routes: [
    openapiRoute("/openapi.json", INFO),
    mount("/old", () => new Response()),
    route("GET /internal", { hidden: true }, () => text("")),
    route(
      "GET /tasks/:id",
      {
        summary: "Read a task",
        operationId: "readTask",
        params: Schema.Struct({ id: Id }),
        response: Task,
        errorStatuses: [404],
      },
      ({ params: { id } }) => id === 1 ? json({ id, title: "Write", state: "open" }) : problem(404),
    ),
    route("GET /search", {
      query: Schema.Struct({
        ids: Schema.optional(Schema.Array(Id), { default: [] }),
        range: Schema.Struct({ from: Id }).annotate({ description: "Where to start" }),
      }),
      headers: Schema.Struct({ "X-Team": Schema.String }),
      response: Schema.Tuple(Schema.Array(Id), Id, Schema.String),
    }, ({ query, headers }) => json([query.ids, query.range.from, headers["X-Team"]] as const)),
    route("POST /notes", { body: Note, response: Note }, ({ body }) => json(body)),
    route("POST /folders", { body: Folder, response: Folder }, ({ body }) => json(body)),
    route("POST /votes", { body: v.object({ up: v.boolean() }) }, () => empty()),
    route("POST /photos", {
      body: Schema.Struct({ photo: Schema.File }),
      response: Schema.String,
    }, ({ body }) => json(body.photo.name)),
    group("", [bearerAuth({ token: TOKEN })], [
      route(
        "POST /tasks",
        { body: NewTask, response: Task, status: 201 },
        ({ body }) => json({ id: 2, ...body }),
      ),
      route("DELETE /tasks/:key", () => empty()),
    ]),
  ],
});
