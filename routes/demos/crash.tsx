import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { BooksTable } from "../../partials/books.tsx";
import { Report } from "../../partials/report.tsx";
import { observe, valueOf } from "../observe.ts";
import { tryBoth } from "../shop/trial.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf } from "./inputs.tsx";

export const CrashPlan = Schema.Struct({
  crash: Schema.optional(
    Schema.Literal("hold", "charge", "ticket", "refund", "none")
      .annotate({ title: "Crash at the step" }),
    { default: "charge" },
  ),
  ticket: oneOf("The ticket is", "issued", "refused"),
});

const run = route(
  "POST /demos/crash/run",
  { body: CrashPlan },
  ({ body }) =>
    seq().let(() => observe(tryBoth(body), 0)).return((run) => {
      const books = valueOf(run);
      return (
        <Report run={run} handlers={["Trial.handler()"]}>
          {books && <BooksTable plain={books.plain} workflow={books.workflow} />}
        </Report>
      );
    }),
);

export const crash: Demo = {
  id: "crash",
  title: "Surviving a crash",
  summary: "Crash a plain checkout and a workflow at the same step, and compare their books.",
  glyph: [["Own", 0, 3], ["Exception", 3, 6, "cut"], ["Own", 7, 12]],
  notes: (
    <ul>
      <li>
        Crash at the charge. The plain checkout keeps the money and issues no ticket. The workflow
        sends the charge again with the same key, so it counts once, and goes on.
      </li>
      <li>
        Have the ticket refused, with no crash. Both give everything back. Then crash at the refund,
        and only the workflow frees the seat.
      </li>
      <li>
        Each run has an empty SQLite database to itself. The crash is staged: the step takes effect,
        its answer never comes, and a second app takes over the database. The services are
        stand-ins, and the 30 seconds that a takeover waits by default are skipped.
      </li>
    </ul>
  ),
  code: [
    { file: "routes/shop/checkout.ts" },
    { file: "routes/shop/plain_checkout.ts" },
    { file: "setup/trial.ts", names: ["runTrial"] },
  ],
  form: formFor(CrashPlan, run),
  routes: [run],
};
