/** The task list. `app.ts` puts every export of this file behind the session. */
import { pipe, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { empty, hx, route, sse } from "@typelang/core/server";
import { callerId } from "../domain/accounts.ts";
import { Search, TaskId, TaskTitle } from "../domain/schemas.ts";
import * as tasks from "../domain/tasks.ts";
import { TaskEditor, TaskRow } from "../partials/task.tsx";
import { TaskList, TasksPage } from "../partials/tasks.tsx";

const refreshList = hx(empty({ status: 200 }), { trigger: "tasks-changed" });

export const home = route("GET /", { query: Search }, function* ({ query, htmx }) {
  const View = htmx.partial ? TaskList : TasksPage;
  return <View q={query.q} found={yield* tasks.search(query)} />;
});

/**
 * Tells each open tab to fetch its own search and page again. One notice is as good as many, and
 * the first one makes up for whatever a tab missed while it was not connected.
 */
export const events = route("GET /events", function* () {
  const notices = tasks.changed.subscribe(yield* callerId, { catchUp: "tasks", capacity: 1 });
  return yield* sse(pipe(notices, Stream.map((data) => ({ name: "tasks-changed", data }))));
});

export const add = route("POST /tasks", {
  body: TaskTitle,
  invalid: (sent) => <span>{sent.error("title")}</span>,
}, function* ({ body }) {
  yield* tasks.add(body.title);
  return refreshList;
});

export const show = route("GET /tasks/:id", { params: TaskId }, function* ({ params }) {
  return <TaskRow task={yield* tasks.find(params.id)} />;
});

export const edit = route("GET /tasks/:id/edit", { params: TaskId }, function* ({ params }) {
  const { id, title } = yield* tasks.find(params.id);
  return <TaskEditor id={id} title={title} />;
});

export const rename = route("PUT /tasks/:id/title", {
  params: TaskId,
  body: TaskTitle,
  invalid: (sent, { params }) => (
    <TaskEditor id={params.id} title={sent.value("title")} error={sent.error("title")} />
  ),
}, function* ({ params, body }) {
  return <TaskRow task={yield* tasks.change(params.id, body)} />;
});

export const mark = route("PUT /tasks/:id/done", {
  params: TaskId,
  body: Schema.Struct({ done: Schema.Boolean }),
}, function* ({ params, body }) {
  return <TaskRow task={yield* tasks.change(params.id, body)} />;
});

export const repeat = route("POST /tasks/:id/repeat", { params: TaskId }, function* ({ params }) {
  return <TaskRow task={yield* tasks.repeat(params.id)} />;
});

export const remove = route("DELETE /tasks/:id", { params: TaskId }, function* ({ params }) {
  yield* tasks.remove(params.id);
  return refreshList;
});
