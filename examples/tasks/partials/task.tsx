/** One row of the list, to read or to edit. Every control in it is answered with the row. */
import type { Html } from "@typelang/core/server";
import type { Row } from "../domain/schemas.ts";
import { edit, mark, remove, rename, repeat, show } from "../routes/tasks.tsx";
import { Input } from "./input.tsx";

const replacesRow = { "hx-target": "closest li", "hx-swap": "outerHTML" } as const;
/** The row stays the same element, so a reply to another of its buttons still has a place to go. */
const updatesRow = { "hx-target": "closest li", "hx-swap": "outerMorph" } as const;

export const TaskRow = ({ task: { id, title, done, repeats } }: { task: Row }): Html => (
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
      {...updatesRow}
    />
    <div class="text">
      <span class="title">{title}</span>
      {done && (repeats
        ? <small>Comes back within a day</small>
        : (
          <button type="button" class="quiet" hx-post={repeat.href({ id })} {...updatesRow}>
            Repeat tomorrow
          </button>
        ))}
    </div>
    <button
      id={`edit-${id}`}
      type="button"
      class="quiet"
      aria-label={`Edit ${title}`}
      data-focus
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

/** `data-keep` holds the editor in the list through refreshes, even if its task leaves the page. */
export const TaskEditor = (
  { id, title, error }: { id: number; title: string; error?: string },
): Html => (
  <li id={`task-${id}`} class="task" data-keep>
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
      <button type="button" class="quiet" data-cancel hx-get={show.href({ id })} {...replacesRow}>
        Cancel
      </button>
    </form>
  </li>
);
