/** The JSON API. `app.ts` puts every export of this file under `/api`, behind a token. */
import { empty, json, route } from "@typelang/core/server";
import { Changes, Search, Task, TaskId, TaskPage, TaskTitle } from "../domain/schemas.ts";
import * as tasks from "../domain/tasks.ts";

export const list = route(
  "GET /tasks",
  { summary: "Search your tasks, newest first", query: Search, response: TaskPage },
  function* ({ query }) {
    return json(yield* tasks.search(query));
  },
);

export const add = route(
  "POST /tasks",
  { summary: "Add a task", body: TaskTitle, response: Task, status: 201 },
  function* ({ body }) {
    const task = yield* tasks.add(body.title);
    return json(task, { headers: { location: show.href(task) } });
  },
);

export const show = route(
  "GET /tasks/:id",
  { summary: "Read a task", params: TaskId, response: Task, errorStatuses: [404] },
  function* ({ params }) {
    return json(yield* tasks.find(params.id));
  },
);

export const change = route(
  "PATCH /tasks/:id",
  { summary: "Change a task", params: TaskId, body: Changes, response: Task, errorStatuses: [404] },
  function* ({ params, body }) {
    return json(yield* tasks.change(params.id, body));
  },
);

export const remove = route(
  "DELETE /tasks/:id",
  { summary: "Delete a task", params: TaskId, status: 204, errorStatuses: [404] },
  function* ({ params }) {
    yield* tasks.remove(params.id);
    return empty();
  },
);
