/** What can be done with the caller's tasks. To the caller, another user's task does not exist. */
import { Exception, fn, Random } from "@typelang/core";
import { job } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { type Fragment, Sql, sql } from "@typelang/core/sql";
import { topic } from "@typelang/core/store";
import { callerId } from "./accounts.ts";
import { type Changes, Row, type Search, tidy } from "./schemas.ts";

const PAGE_SIZE = 10;
const DAY_MS = 86_400_000;
const COLUMNS = sql`id, title, done, repeat_id is not null as repeats`;

/** Its key is the owner of the tasks that have changed. */
export const changed = topic("tasks-changed", Schema.Literal("tasks"));

/** SQLite ignores case only in ASCII, so titles are also kept without case or accents. */
const fold = (text: string) =>
  text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().toUpperCase();

const mine = fn(function* (id: number) {
  return sql`owner = ${yield* callerId} and id = ${id}`;
});

const theTask = fn(function* (query: Fragment) {
  return (yield* Sql.first(query, Row)) ?? (yield* Exception.fail({ tag: "NoSuchTask" }));
});

/** Changes one task. The owner's open tabs hear of it once it is committed. */
const write = (statement: Fragment) =>
  Sql.transaction(function* () {
    yield* changed.publish(yield* callerId, "tasks");
    return yield* theTask(sql`${statement} returning ${COLUMNS}`);
  });

/** One statement counts the tasks and reads a page, so that no change can come between the two. */
export const search = fn(function* ({ q, page: wanted }: Search) {
  const pattern = `%${fold(tidy(q)).replace(/[!%_]/g, "!$&")}%`;
  const matching = sql`from tasks
    where owner = ${yield* callerId} and folded_title like ${pattern} escape '!'`;
  const size = sql.unsafe(`${PAGE_SIZE}`);
  const select = sql`with found as (select count(*) as total ${matching})
    select ${COLUMNS}, (select total from found) as total ${matching} order by id desc limit ${size}
    offset ${size} * (select case when total / ${size} < ${wanted} then (total - 1) / ${size}
      else ${wanted - 1} end from found)`;
  const tasks = yield* Sql.rows(select, Schema.Struct({ ...Row.fields, total: Schema.Number }));
  const total = tasks.at(0)?.total ?? 0;
  const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
  return { tasks, total, page: Math.min(wanted, pages), pages };
});

export const find = fn(function* (id: number) {
  return yield* theTask(sql`select ${COLUMNS} from tasks where ${yield* mine(id)}`);
});

export const add = fn(function* (title: string) {
  const values = sql.list([yield* callerId, title, fold(title)]);
  return yield* write(sql`insert into tasks (owner, title, folded_title) values (${values})`);
});

/** Leaves alone what `changes` leaves out. A task that is opened by hand no longer repeats. */
export const change = fn(function* (id: number, { title, done }: Changes) {
  return yield* write(sql`update tasks set
    title = coalesce(${title ?? null}, title),
    folded_title = coalesce(${title === undefined ? null : fold(title)}, folded_title),
    done = coalesce(${done ?? null}, done),
    repeat_id = ${done === false ? null : sql`repeat_id`}
    where ${yield* mine(id)}`);
});

export const remove = fn(function* (id: number) {
  yield* write(sql`delete from tasks where ${yield* mine(id)}`);
});

/** Closes a task, to be opened again in a day. The change and its job are committed together. */
export const repeat = (id: number) =>
  Sql.transaction(function* () {
    const repeatId = yield* Random.uuid();
    yield* reopen.enqueue({ id, repeatId }, { delayMs: DAY_MS });
    const set = sql`set done = true, repeat_id = ${repeatId}`;
    return yield* write(sql`update tasks ${set} where ${yield* mine(id)}`);
  });

/** A job may run twice, or after its repeat was called off. It then finds no such `repeat_id`. */
export const reopen = job(
  "reopen-task",
  { input: Schema.Struct({ id: Schema.Number, repeatId: Schema.String }) },
  function* ({ id, repeatId }) {
    const task = yield* Sql.first(sql`update tasks set done = false, repeat_id = null
      where id = ${id} and repeat_id = ${repeatId} returning owner`);
    if (task) yield* changed.publish(`${task.owner}`, "tasks");
  },
);
