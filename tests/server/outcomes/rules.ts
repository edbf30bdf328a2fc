/** The rules of docs/outcomes.md, held against random requests. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { Handler } from "@typelang/core";
import { Sql } from "@typelang/core/sql";
import { runner } from "../../storage/sql/rig.ts";
import { type Scenario, scenario } from "./scenario.ts";
import { type Part, play, SCHEMA, type Seen, type Write } from "./shop.tsx";

const allSucceeded = ({ within }: Write, ...kinds: Part["kind"][]) =>
  within.every(({ kind, succeeded }) => succeeded || !kinds.includes(kind));

/** The client has the route's own success, or one that a middleware declared. */
const isDone = ({ response, body }: Seen) =>
  /done/.test(body + response.headers.get("location")) && body !== "broken";
const succeeded = (seen: Seen) => isDone(seen) || seen.body === "recovered";

const RULES: Record<string, (seen: Seen, given: Scenario) => void> = {
  "a transaction is all or nothing, and an error is a failure however it is spelled"(seen, given) {
    const cutOff = given.interruption === "shutdown" || given.interruption === "leaves, cancel";
    for (const write of seen.writes.filter(({ to }) => to === "table")) {
      const saved = seen.rows.includes(write.id);
      const acknowledged = write.acknowledged && allSucceeded(write, "transaction");
      if (given.layers.includes("transaction")) {
        if (isDone(seen) && acknowledged && allSucceeded(write, "route")) {
          // The transaction of an earlier run of the route may have been rolled back.
          assert.ok(saved || write.within[0] !== seen.writes.at(-1)!.within[0], "a row was lost");
        }
        if (given.layers[0] === "transaction" && !succeeded(seen) && seen.response.status < 499) {
          assert.ok(!saved, "a row of a failed request was saved");
        }
      } else if (acknowledged) assert.ok(saved, "a row was lost");
      // A commit that has begun delivers its result under any timeout. Only a failure beside it, or
      // the cancellation of the whole request, can leave the program without that result.
      if (!acknowledged && !cutOff && !write.within.some(({ kind }) => kind === "par")) {
        assert.ok(!saved, "a row was saved, and its program was not told");
      }
    }
  },

  "the request's own transaction commits exactly when the client is told of a success"(seen) {
    assert.equal(seen.ledgers[0].state === "committed", succeeded(seen));
    if (!isDone(seen)) return;
    const last = seen.writes.at(-1)?.within[0];
    for (
      const write of seen.writes.filter(({ to, within }) => to === "ledger" && within[0] === last)
    ) {
      if (!write.acknowledged || !allSucceeded(write, "route", "own ledger")) continue;
      assert.ok(seen.committedByThen.some(({ entries }) => entries.includes(write.id)));
    }
  },

  "what was put off happens once if every unit around it succeeds, and otherwise never"(
    seen,
    given,
  ) {
    const { mails, flashes, writes } = seen;
    // A shutdown may cut off the mails, and a session keeps 20 flash messages.
    const whole = writes.length <= 20;
    if (whole && given.interruption !== "shutdown") {
      assert.deepEqual(mails.toSorted(), flashes.toSorted());
    }
    assert.equal(new Set(mails).size, mails.length);
    if (!succeeded(seen)) assert.deepEqual([mails, flashes], [[], []]);
    for (const write of writes) {
      const kept = write.acknowledged &&
        allSucceeded(write, "route", "transaction", "attempt", "own ledger");
      const happened = mails.includes(write.id) || flashes.includes(write.id);
      if (happened) assert.ok(kept, "the work of a failed unit was done");
      if (happened && write.to === "table") assert.ok(seen.rows.includes(write.id));
      if (whole && kept && isDone(seen) && write.within[0] === writes.at(-1)!.within[0]) {
        assert.ok(happened, "work that was put off was lost");
      }
    }
  },

  "what a middleware puts off after the route shares the request's outcome"(seen, given) {
    if (!succeeded(seen)) assert.equal(seen.audits, 0);
    else if (isDone(seen) && given.interruption !== "shutdown") {
      assert.equal(seen.audits > 0, given.layers.includes("audit"));
    }
  },

  "what is done in answer to a failure is kept"({ body, apologized }) {
    if (body === "Refused") assert.ok(apologized, "the error's flash message was lost");
  },

  "a reply invites a retry only if nothing may stand"({ response, body, rows, charges, ledgers }) {
    const entered = ledgers.some(({ state, entries }) => state === "committed" && entries.length);
    if (rows.length === 0 && charges === 0 && !entered) return;
    assert.equal(response.headers.get("retry-after"), null);
    if (response.status > 502) assert.match(body, /may have been carried out/);
  },

  "a retry repeats no write that stands, nor one whose result is unknown"(seen) {
    assert.equal(seen.chargedAgain, 0);
    const repeated = seen.writes.filter(({ within }) => within.some(({ retried }) => retried));
    assert.deepEqual(repeated.filter(({ id }) => seen.rows.includes(id)), []);
  },

  "a request that may write finishes when its client leaves"({ response }, { interruption }) {
    if (interruption !== "leaves, cancel") assert.notEqual(response.status, 499);
  },

  "a resource is released once, after the work that uses it"({ faults, ledgers }) {
    assert.deepEqual([faults, ledgers.filter(({ state }) => state === "open")], [[], []]);
  },

  "the log has the status that was sent"({ logged, response: { status } }, { interruption }) {
    const cancelled = status === 499 || status === 503 && interruption === "shutdown";
    if (!cancelled || logged[0] !== undefined) assert.deepEqual(logged, [status]);
  },
};

export async function keepsOutcomeRules(
  database: Handler<Sql>,
  engine: keyof typeof SCHEMA,
  numRuns: number,
): Promise<void> {
  await runner(database)(Sql.run(SCHEMA[engine]));
  const endings = new Set<string>();
  const property = fc.asyncProperty(scenario, async (given) => {
    const seen = await play(given, database, engine);
    for (const [rule, check] of Object.entries(RULES)) {
      try {
        check(seen, given);
      } catch (cause) {
        const { response: { status }, body, writes, rows, mails, flashes, ledgers } = seen;
        const story = JSON.stringify({ status, body, writes, rows, mails, flashes, ledgers });
        throw new Error(`Broken: ${rule}: ${(cause as Error).message}\n${story}`, { cause });
      }
    }
    const { status, headers } = seen.response;
    endings.add(
      succeeded(seen) ? "success" : `${status}${headers.has("retry-after") ? " again" : ""}`,
    );
  });
  await fc.assert(property, { seed: 12, numRuns });
  for (const ending of ["success", "200", "409", "499", "500", "503", "503 again", "504"]) {
    assert.ok(endings.has(ending), `no request ended in ${ending}`);
  }
}
