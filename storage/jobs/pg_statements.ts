/**
 * The queue's statements on pg-boss's tables. A job is a row of the queue of its name, whose data is
 * `{ typelang }`, the payload. Times are the database's.
 *
 * - A keyed job has the policy `short` until it starts and `exclusive` afterwards. pg-boss has a
 *   unique index for each, so a key has at most one job of each kind.
 * - A lease ends `heartbeat_seconds` after `heartbeat_on`. A claim leaves the first empty and sets
 *   the second ahead, so that pg-boss, which would count a crash as an attempt, leaves it alone.
 * - `started_on` is a claim's ticket. It is empty after an attempt that does not count.
 * - `output` has the last error's `message` or, while it runs, its `crashes` and `cancelled`.
 * - A row of `schedule` has the last tick in its data, and a rule for which pg-boss sends nothing.
 */
import { TICK_KEY } from "./operations.ts";

/** Left to itself, pg-boss fails a job after 15 minutes, and deletes one after two weeks. */
const FOR_EVER = "interval '20 years'";
const FOR_EVER_SECONDS = 630_720_000;
const SPENT_RULE = "DTSTART:20000101T000000Z\nRRULE:FREQ=YEARLY;COUNT=1";

const NOW = "statement_timestamp()";
const fromNow = (ms: string) => `${NOW} + ${ms}::float8 * interval '1 millisecond'`;
const msOf = (time: string) => `floor(extract(epoch from ${time}) * 1000)::float8`;

const TICKET = "round(extract(epoch from own.started_on) * 1000000)::float8";
const LEASE_OVER = `coalesce(own.heartbeat_on, own.started_on)
  + coalesce(own.heartbeat_seconds, 0) * interval '1 second' <= ${NOW}`;
const CRASHES = "coalesce((own.output ->> 'crashes')::int, 0)";
const CANCELLED = "(own.output ->> 'cancelled' is not null)";
const CLAIMED = `own.name, own.id::text, coalesce(own.data ->> 'typelang', '') as payload,
  own.retry_count + 1 as attempt, ${TICKET} as ticket, own.singleton_key as key, ${CRASHES} as crashes`;
const leased = (ms: string) =>
  `started_on = ${NOW}, heartbeat_on = ${fromNow(ms)}, heartbeat_seconds = null,
  expire_seconds = ${FOR_EVER_SECONDS}`;

const STATE = `case when state < 'active' then 'waiting' when state = 'active' then 'running'
  else state::text end`;
const SINCE = msOf(`case when state < 'active' then start_after
  when state = 'active' then started_on else completed_on end`);

export function statementsIn(schema: string) {
  // The indexes that `on conflict` needs are on this partition, and not on its parent.
  const jobs = `${schema}.job_common`;
  const schedules = `${schema}.schedule`;

  const insert =
    `insert into ${jobs} as own (name, data, start_after, keep_until, deletion_seconds, policy, singleton_key, id)`;
  const row = (name: string, payload: string, delayMs: string) =>
    `${name}, jsonb_build_object('typelang', ${payload}::text), ${
      fromNow(delayMs)
    }, ${NOW} + ${FOR_EVER}, 0`;

  /** Rows are locked in one order, so that two statements on many of them cannot deadlock. */
  const held = `(name, id) in (select own.name, own.id
    from json_to_recordset($1::text::json) as given (name text, id uuid, ticket float8),
      lateral (select * from ${jobs} where name = given.name and id = given.id offset 0 for update) as own
    where own.state = 'active' and ${TICKET} = given.ticket)`;

  /** Each waiting state has its own run of the index, in order of due time. */
  const states = `unnest('{created,retry}'::${schema}.job_state[]) as each (state)`;
  const waiting = `from ${jobs} as own where name = wanted.name and own.state = each.state
    and own.state in ('created', 'retry') and not blocked`;
  const claimable = `select due.ctid from ${states}, lateral (select ctid, start_after ${waiting}
      and start_after <= case when $2 then 'infinity' else ${NOW} end
      and (policy is distinct from 'short' or not exists (select from ${jobs}
        where name = own.name and coalesce(singleton_key, '') = own.singleton_key
          and policy = 'exclusive' and state <= 'active' offset 0))
      order by start_after limit $4 for update skip locked) as due
    order by start_after limit wanted.room`;
  /**
   * `$4` is the largest room and `$5` the number of names. Without them the planner expects so
   * many rows that it compiles the statement, which takes 100 ms each time.
   */
  const claiming = `with wanted as (
      select * from json_to_recordset($1::text::json) as wanted (name text, room int) limit $5),
    claimed as (update ${jobs} as own set state = 'active', ${leased("$3")}, output = null,
        retry_count = retry_count + (started_on is not null)::int,
        policy = case policy when 'short' then 'exclusive' else policy end
      where ctid = any (array(select due.ctid from wanted, lateral (${claimable}) as due))
      returning ${CLAIMED}, extract(epoch from own.start_after)::float8 as due)`;
  const nextDue = `select min(start_after) from wanted, ${states}, lateral (
    select start_after ${waiting} and start_after > ${NOW} order by start_after limit 1) as next`;

  const matching = `from ${jobs} where data ->> 'typelang' is not null
    and (state <= 'active' or state = 'failed') and ($1::text is null or name = $1)
    and ($2::text is null or ${STATE} = $2)
    and ($3::float8 is null or ${SINCE} <= ${msOf(NOW)} - $3)`;
  const list = (order: string) =>
    `select name, id::text, ${STATE} as state, ${SINCE} as since, data ->> 'typelang' as payload,
      retry_count + (started_on is not null)::int as attempts, singleton_key as key,
      coalesce(output ->> 'message', output -> 'value' ->> 'message') as error
    ${matching} order by since ${order}, created_on ${order} limit $4`;
  const one = "where name = $1 and id = $2 and state";

  const noteTick = (from: string) =>
    `insert into ${schedules} as own (name, kind, cron, timezone, data, options)
    select name, 'rrule', '${SPENT_RULE}', 'UTC',
      jsonb_build_object('typelang', text, 'tick', tick), '{}' from ${from}
    on conflict (name, key) do update set kind = excluded.kind, cron = excluded.cron,
      data = excluded.data, options = excluded.options`;

  return {
    /** An earlier release gave every job the policy `exclusive`. */
    upgrade: `update ${jobs} as own set policy = 'short'
      where name = $1 and state = 'created' and policy = 'exclusive' and singleton_key like '"%'
        and not exists (select from ${jobs} where name = $1 and state = 'created'
          and policy = 'short' and coalesce(singleton_key, '') = own.singleton_key)`,
    enqueueNew: `${insert} select ${row("name", "payload", "delay")},
        case when key is null then 'standard' else 'short' end, key, id
      from json_to_recordset($1::text::json) as given (id uuid, name text, payload text, delay float8, key text)`,
    /** The update locks the twin, which then cannot start before the caller has committed. */
    enqueueKeyed: `${insert} values (${row("$1", "$2", "$3")}, 'short', $4, default)
      on conflict (name, coalesce(singleton_key, '')) where state = 'created' and policy = 'short'
      do update set data = case when $4 = '${TICK_KEY}' then excluded.data else own.data end,
        start_after = case when $5 then least(own.start_after, excluded.start_after)
          else own.start_after end
      returning id::text`,
    hurry: `update ${jobs} set start_after = ${fromNow("$3")}
      where name = $1 and coalesce(singleton_key, '') = $2 and policy = 'exclusive'
        and state <= 'active' and state <> 'active' and start_after > ${fromNow("$3")}`,
    schedule: `${
      noteTick(`(select *, -$2::int as tick
        from json_to_recordset($1::text::json) as given (name text, text text)) as given`)
    } where own.data ->> 'typelang' is distinct from excluded.data ->> 'typelang'`,
    unschedule: `with gone as (delete from ${schedules}
        where data ->> 'typelang' is not null and name <> all (select json_array_elements_text($1::text::json)))
      select name, (data ->> 'tick')::int as tick from ${schedules}
      where key = '' and name in (select json_array_elements_text($1::text::json))`,
    tick: `${noteTick("(values ($1::text, $2::text, $3::int)) as given (name, text, tick)")}
      where coalesce((own.data ->> 'tick')::int, 0) < $3`,
    claim:
      `${claiming} select name, id, payload, attempt, ticket, key, crashes from claimed order by due`,
    look: `${claiming}
      select json_build_object(
        'claims', (select coalesce(json_agg(claimed order by due), '[]') from claimed),
        'lost', (select coalesce(json_agg(lost order by lease), '[]') from wanted, lateral (
          select name, id, ${TICKET} as ticket, retry_count + 1 as attempt, ${CRASHES} as crashes,
            ${CANCELLED} as cancelled, heartbeat_on as lease
          from ${jobs} as own where name = wanted.name and state = 'active' and ${LEASE_OVER}
          offset 0) as lost),
        'dueInMs', ceil(1000 * extract(epoch from (${nextDue}) - ${NOW})))::text as look`,
    takeOver: `update ${jobs} as own set ${leased("$2")}, retry_count = given.attempt - 1,
        output = jsonb_build_object('crashes', given.crashes)
      from json_to_recordset($1::text::json) as given (name text, id uuid, attempt int, crashes int)
      where own.name = given.name and own.id = given.id and ${LEASE_OVER} and not ${CANCELLED}
        and ${held.replace("(name, id)", "(own.name, own.id)")}
      returning ${CLAIMED}`,
    renew: `update ${jobs} as own set heartbeat_on = ${fromNow("$2")} where ${held}
      returning id::text, ${CANCELLED} as cancelled`,
    remove: `delete from ${jobs} where ${held}`,
    fail: `update ${jobs} as own set output = jsonb_build_object('message', $2::text),
        state = (case when $3::float8 is null then 'failed' else 'retry' end)::${schema}.job_state,
        completed_on = case when $3::float8 is null then ${NOW} end, heartbeat_on = null,
        start_after = coalesce(${fromNow("$3")}, start_after)
      where ${held} and not ${CANCELLED}`,
    handBack: `update ${jobs} as own
      set state = 'retry', started_on = null, heartbeat_on = null, output = null
      where ${held} and not ${CANCELLED}`,
    list: { asc: list("asc"), desc: list("desc") },
    count: `select name, count(*)::int as count ${matching} group by name`,
    retry: `update ${jobs} as own set state = 'retry', completed_on = null, start_after = ${NOW}
      ${one} = 'failed' and not exists (select from ${jobs}
        where name = $1 and singleton_key = own.singleton_key and state <= 'active')`,
    discard: `delete from ${jobs} ${one} = 'failed'`,
    cancelWaiting: `delete from ${jobs} ${one} < 'active'`,
    cancelRunning: `update ${jobs} set output = '{"cancelled": true}' ${one} = 'active'`,
  };
}
