/** One row of the list, to read or to edit. Every control in it replaces the row. */
import type { Html, Swap } from "@typelang/core/server";
import type { Task } from "../domain/tasks.ts";
import { edit, mark, remove, rename, show } from "../routes/tasks.tsx";
import { Input } from "./input.tsx";

const replacesRow: { "hx-target": string; "hx-swap": Swap } = {
  "hx-target": "closest li",
  "hx-swap": "outerHTML",
};

export const TaskRow = ({ task: { id, title, done } }: { task: Task }): Html => (
  <li id={`task-${id}`} class={done ? "task done" : "task"}>
    <button
      id={`mark-${id}`}
      type="button"
      class="mark"
      role="checkbox"
      aria-checked={done ? "true" : "false"}
      aria-label={title}
      hx-put={mark.href({ id })}
      hx-vals={{ done: !done }}
      {...replacesRow}
    />
    <span class="title">{title}</span>
    <button
      id={`edit-${id}`}
      type="button"
      class="quiet"
      aria-label={`Edit ${title}`}
      hx-get={edit.href({ id })}
      {...replacesRow}
    >
      Edit
    </button>
    <button
      id={`delete-${id}`}
      type="button"
      class="quiet danger"
      aria-label={`Delete ${title}`}
      hx-delete={remove.href({ id })}
      {...replacesRow}
    >
      Delete
    </button>
  </li>
);

/** `hx-morph-skip` keeps what is being typed when a change elsewhere refreshes the list. */
export const TaskEditor = (
  { id, title, error }: { id: number; title: string; error?: string },
): Html => (
  <li id={`task-${id}`} class="task" hx-morph-skip>
    <form class="inline" hx-put={rename.href({ id })} {...replacesRow}>
      <Input
        id={`title-${id}`}
        name="title"
        aria-label="Title"
        autocomplete="off"
        autofocus
        value={title}
        error={error}
      />
      <button type="submit">Save</button>
      <button type="button" class="quiet" hx-get={show.href({ id })} {...replacesRow}>
        Cancel
      </button>
    </form>
  </li>
);
