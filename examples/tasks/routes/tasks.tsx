/** The task list. `app.ts` puts every export of this file behind the session. */
import { seq, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { empty, hx, route, sse } from "@typelang/core/server";
import { callerId } from "../domain/accounts.ts";
import { Search, TaskId, Tasks, TaskTitle } from "../domain/tasks.ts";
import { TaskEditor, TaskRow } from "../partials/task.tsx";
import { NewTaskForm, TaskList, TasksPage } from "../partials/tasks.tsx";

export const home = route("GET /", { query: Search }, ({ query, htmx }) =>
  seq()
    .let(() => callerId)
    .then((owner) => Tasks.search(owner, query))
    .return((found) =>
      htmx.partial
        ? <TaskList q={query.q} found={found} />
        : <TasksPage q={query.q} found={found} />
    ));

/**
 * Tells each open tab to fetch its own search and page again. One notice is as good as many, and
 * the first one makes up for whatever a tab missed while it was not connected.
 */
export const events = route(
  "GET /events",
  () =>
    seq().let(() => callerId).return((owner) =>
      sse(Stream.fromCallback(
        (emit: (event: { name: string; data: string }) => void) =>
          Tasks.watch(owner, () => emit({ name: "tasks-changed", data: "tasks" })),
        { capacity: 1, overflow: "dropOldest" },
      ))
    ),
);

export const add = route(
  "POST /tasks",
  {
    body: TaskTitle,
    invalid: (sent) => <NewTaskForm title={sent.value("title")} error={sent.error("title")} />,
  },
  ({ body }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.add(owner, body.title))
      .return(() => hx(<NewTaskForm />, { trigger: "tasks-changed" })),
);

export const show = route("GET /tasks/:id", { params: TaskId }, ({ params }) =>
  seq()
    .let(() => callerId)
    .then((owner) => Tasks.find(owner, params.id))
    .return((task) => <TaskRow task={task} />));

export const edit = route("GET /tasks/:id/edit", { params: TaskId }, ({ params }) =>
  seq()
    .let(() => callerId)
    .then((owner) => Tasks.find(owner, params.id))
    .return(({ id, title }) => <TaskEditor id={id} title={title} />));

export const rename = route(
  "PUT /tasks/:id/title",
  {
    params: TaskId,
    body: TaskTitle,
    invalid: (sent, { params }) => (
      <TaskEditor id={Number(params.id)} title={sent.value("title")} error={sent.error("title")} />
    ),
  },
  ({ params, body }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.change(owner, params.id, body))
      .return((task) => <TaskRow task={task} />),
);

export const mark = route(
  "PUT /tasks/:id/done",
  { params: TaskId, body: Schema.Struct({ done: Schema.Boolean }) },
  ({ params, body }) =>
    seq()
      .let(() => callerId)
      .then((owner) => Tasks.change(owner, params.id, body))
      .return((task) => <TaskRow task={task} />),
);

export const remove = route("DELETE /tasks/:id", { params: TaskId }, ({ params }) =>
  seq()
    .let(() => callerId)
    .then((owner) => Tasks.remove(owner, params.id))
    .return(() => hx(empty({ status: 200 }), { trigger: "tasks-changed" })));
