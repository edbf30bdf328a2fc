import type { Html } from "@typelang/core/server";
import type { Row } from "../domain/schemas.ts";
import { add, events, home } from "../routes/tasks.tsx";
import { TaskRow } from "./task.tsx";

interface Results {
  readonly q: string;
  readonly found: { tasks: readonly Row[]; total: number; page: number; pages: number };
}

export const TasksPage = ({ q, found }: Results): Html => (
  <>
    <div class="heading">
      <h1>Your tasks</h1>
      <form
        role="search"
        hx-get={home.href()}
        hx-trigger="input delay:200ms, submit"
        hx-target="#tasks"
        hx-swap="innerMorph"
        hx-replace-url="true"
      >
        <input
          id="q"
          name="q"
          type="search"
          placeholder="Search"
          aria-label="Search"
          maxlength="200"
          value={q}
        />
      </form>
    </div>
    <NewTaskForm />
    <section
      id="tasks"
      class="card"
      aria-label="Tasks"
      hx-get={home.href()}
      hx-trigger="tasks-changed from:body delay:50ms"
      hx-include="#q, #page"
      hx-swap="innerMorph"
    >
      <TaskList q={q} found={found} />
    </section>
    <div hx-sse:connect={events.href()} hx-swap="none"></div>
  </>
);

/** `data-clear` empties the field at once. Replies leave it alone: the next task may be in it. */
const NewTaskForm = (): Html => (
  <form id="new" hx-post={add.href()} hx-target="#new-error" data-clear>
    <div class="inline">
      <input
        id="new-title"
        name="title"
        placeholder="What needs doing?"
        aria-label="New task"
        aria-describedby="new-error"
        autocomplete="off"
        autofocus
      />
      <button type="submit">Add</button>
    </div>
    <p id="new-error" class="error" role="alert"></p>
    <ul data-unsent aria-live="polite"></ul>
  </form>
);

export const TaskList = ({ q, found: { tasks, total, page, pages } }: Results): Html => {
  const to = (page: number) => home.href({}, { q: q || undefined, page });
  return (
    <>
      <input id="page" name="page" type="hidden" value={page} />
      <ul id="rows">{tasks.map((task) => <TaskRow task={task} />)}</ul>
      {total === 0
        ? <p class="empty">{q ? `No task matches “${q}”.` : "Nothing to do. Add a task above."}</p>
        : (
          <nav class="pages" aria-label="Pages">
            <span>
              {total} {total === 1 ? "task" : "tasks"}
              {pages > 1 && `, page ${page} of ${pages}`}
            </span>
            {page > 1 && <a href={to(page - 1)} rel="prev">Newer</a>}
            {page < pages && <a href={to(page + 1)} rel="next">Older</a>}
          </nav>
        )}
    </>
  );
};
