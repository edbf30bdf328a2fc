/** The JSON API. `app.ts` puts every export of this file under `/api`, behind a token. */
import { seq } from "@typelang/core";
import { empty, json, route } from "@typelang/core/server";
import { callerId } from "../domain/accounts.ts";
import { Changes, Search, Task, TaskId, TaskPage, Tasks, TaskTitle } from "../domain/tasks.ts";

export const list = route(
  "GET /tasks",
  { summary: "Search your tasks, newest first", query: Search, response: TaskPage },
  ({ query }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.search(owner, query))
      .return((found) => json(found)),
);

export const add = route(
  "POST /tasks",
  { summary: "Add a task", body: TaskTitle, response: Task, status: 201 },
  ({ body }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.add(owner, body.title))
      .return((task) => json(task, { headers: { location: show.href(task) } })),
);

export const show = route(
  "GET /tasks/:id",
  { summary: "Read a task", params: TaskId, response: Task, errorStatuses: [404] },
  ({ params }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.find(owner, params.id))
      .return((task) => json(task)),
);

export const change = route(
  "PATCH /tasks/:id",
  { summary: "Change a task", params: TaskId, body: Changes, response: Task, errorStatuses: [404] },
  ({ params, body }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.change(owner, params.id, body))
      .return((task) => json(task)),
);

export const remove = route(
  "DELETE /tasks/:id",
  { summary: "Delete a task", params: TaskId, status: 204, errorStatuses: [404] },
  ({ params }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.remove(owner, params.id))
      .return(() => empty()),
);
