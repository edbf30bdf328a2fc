/**
 * The crash demo's world: two apps on one database in memory, which stand for a process and the one
 * that replaces it. From the crash on, no service hears or answers the first, so it cleans nothing up.
 */
import { err, gen, Log, ok } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import type { Books, Call } from "../partials/books.tsx";
import { Card, Seats, Tickets } from "../routes/shop/box_office.ts";
import { checkout } from "../routes/shop/checkout.ts";
import { plainCheckout } from "../routes/shop/plain_checkout.ts";
import { type Plan, Trial } from "../routes/shop/trial.ts";

const SEAT = "A7";

/**
 * Deno 2.5 never frees a database in memory that has been used, so one for each trial would leak.
 * Trials have this one in turn, and each begins by emptying it.
 */
const database = Sql.sqlite(":memory:");
let latest: Promise<unknown> = Promise.resolve();

const emptyTables = gen(function* () {
  const tables = sql`select name from sqlite_schema where type = 'table'`;
  for (const { name } of yield* Sql.rows(tables, Schema.Struct({ name: Schema.String }))) {
    yield* Sql.run(sql`delete from ${sql.id(name)}`);
  }
});

/** A dead process keeps its jobs until their leases end. This spares the visitor those 30 seconds. */
const endLeases = Sql.run(sql`update typelang_jobs_v1 set at = 0 where state = 'running'`);

/** Carries one call from a process to a service, and the answer back. */
type Line = <A>(name: string, work: () => A) => A | Promise<A>;

/** The services outlive a crash, and keep their records by key. */
function openServices({ ticket }: Plan) {
  const [seats, charges, refunds, tickets] = [1, 2, 3, 4].map(() => new Set<string>());
  const issue = (key: string) =>
    ticket === "issued" ? ok(void tickets.add(key)) : err({ tag: "Refused" } as const);
  return {
    over: (line: Line) =>
      [
        Seats.handler({
          hold: (_, key) => line("hold", () => void seats.add(key)),
          free: (key) => line("free", () => void seats.delete(key)),
        }),
        Card.handler({
          charge: (_, key) => line("charge", () => void charges.add(key)),
          refund: (key) => line("refund", () => void (charges.has(key) && refunds.add(key))),
        }),
        Tickets.handler({ issue: (_, key) => line("ticket", () => issue(key)) }),
      ] as const,
    count: () => ({
      charges: charges.size,
      refunds: refunds.size,
      seats: seats.size,
      tickets: tickets.size,
    }),
  };
}

async function runTrial(kind: "plain" | "workflow", plan: Plan): Promise<Books> {
  const services = openServices(plan);
  const calls: Call[] = [];
  const boot = (line: Line) =>
    createApp({
      routes: [],
      jobs: [checkout],
      handlers: [database, Jobs.sqlite({ work: false }), ...services.over(line)],
    }).with(Log.to(() => {}));

  const crash = Promise.withResolvers<void>();
  const silence = Promise.withResolvers<never>();
  silence.promise.catch(() => {});
  let dead = false;
  await using first = boot((name, work) => {
    if (dead) return silence.promise;
    const answer = work();
    dead = name === plan.crash;
    calls.push({ name, crashed: dead });
    if (!dead) return answer;
    crash.resolve();
    return silence.promise;
  });
  await using second = boot((name, work) => {
    calls.push({ name, crashed: false });
    return work();
  });

  await first.run(emptyTables);
  const selling = kind === "plain"
    ? first.run(plainCheckout(SEAT, "order 1"))
    : first.run(checkout.start(SEAT)).then(() => first.run(Jobs.runDue()));
  try {
    await Promise.race([selling, crash.promise]);
    if (dead) {
      // Counting makes the queue's table, which a plain checkout does not need.
      await second.run(Jobs.count());
      await second.run(endLeases);
      await second.run(Jobs.runDue());
    }
    return { ...services.count(), calls };
  } finally {
    // Only now that the books are read may the first app unwind, which frees its timers.
    silence.reject(new Error("The process has died"));
    await Promise.allSettled([selling]);
  }
}

export const trials = Trial.handler({
  run(kind, plan) {
    const books = latest.then(() => runTrial(kind, plan));
    latest = Promise.allSettled([books]);
    return books;
  },
});
