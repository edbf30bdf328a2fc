import { err, gen, ok, type Result, seq } from "@typelang/core";
import { type NoSuchTask, PAGE_SIZE, type Task, Tasks } from "../domain/tasks.ts";
import { type Row, Sql } from "./database.ts";

const toTask = (row: Row): Task => ({
  id: Number(row.id),
  title: `${row.title}`,
  done: !!row.done,
});

const theTask = ([row]: readonly Row[]): Result<Task, NoSuchTask> =>
  row ? ok(toTask(row)) : err({ tag: "NoSuchTask" });

/** SQLite ignores case only in ASCII, so titles are also kept without case or accents. */
const fold = (text: string) =>
  text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().toUpperCase();

/** Make it once: watchers hear only of changes that pass through the same handler. */
export function sqlTasks() {
  const changes = new EventTarget();
  const write = (owner: string, ...statement: Parameters<typeof Sql.write>) =>
    seq()
      .let(() => Sql.write(...statement))
      .when(
        (rows) => rows.length > 0,
        () => Sql.afterCommit(() => changes.dispatchEvent(new Event(owner))),
      )
      .value();

  return Tasks.handler({
    search: (owner, search) =>
      gen(function* () {
        const matching = "FROM tasks WHERE owner = ? AND instr(folded_title, ?)";
        const values = [owner, fold(search.q.trim())];
        const [counted] = yield* Sql.read(`SELECT count(*) AS total ${matching}`, values);
        const total = Number(counted.total);
        const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
        const page = Math.min(search.page, pages);
        const rows = yield* Sql.read(
          `SELECT * ${matching} ORDER BY id DESC LIMIT ? OFFSET ?`,
          [...values, PAGE_SIZE, (page - 1) * PAGE_SIZE],
        );
        return { tasks: rows.map(toTask), total, page, pages };
      }),

    add: (owner, title) =>
      seq()
        .let(() =>
          write(
            owner,
            "INSERT INTO tasks (owner, title, folded_title) VALUES (?, ?, ?) RETURNING *",
            [owner, title, fold(title)],
          )
        )
        .return(([row]) => toTask(row)),

    find: (owner, id) =>
      seq()
        .let(() => Sql.read("SELECT * FROM tasks WHERE owner = ? AND id = ?", [owner, id]))
        .return(theTask),

    change: (owner, id, { title = null, done = null }) =>
      seq()
        .let(() =>
          write(
            owner,
            `UPDATE tasks SET title = coalesce(?, title), folded_title = coalesce(?, folded_title),
             done = coalesce(?, done) WHERE owner = ? AND id = ? RETURNING *`,
            [title, title && fold(title), done === null ? null : Number(done), owner, id],
          )
        )
        .return(theTask),

    remove: (owner, id) =>
      seq()
        .let(() =>
          write(owner, "DELETE FROM tasks WHERE owner = ? AND id = ? RETURNING id", [owner, id])
        )
        .return(([row]) => row ? ok(undefined) : err({ tag: "NoSuchTask" })),

    watch(owner, changed) {
      changes.addEventListener(owner, changed);
      changed();
      return () => changes.removeEventListener(owner, changed);
    },
  });
}
