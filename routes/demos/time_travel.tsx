import { type Eff, type Exception, seq } from "@typelang/core";
import { inspector, recorder, type Recording, recordings } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { group, type Html, middleware, problem, redirect, route } from "@typelang/core/server";
import type { Store, StoreUnavailable } from "@typelang/core/store";
import { Report, type Run } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import { visitorOf } from "../visitor.ts";
import type { Demo } from "./demo.tsx";
import { formFor, whole } from "./inputs.tsx";
import { type Basket, checkOut } from "./programs/time_travel.ts";

const Input = Schema.Struct({ items: whole("Items in the basket", 4, [1, 9]) });
const EMPTY: Basket = { items: 0, total: 0 };

const RUNS = "/demos/time-travel/runs";
const RUN_OF = "/demos/time-travel/run-of";

/** A replay does not wait, so durations in the reply would be all that differs from the recording. */
const untimed = (run: Run): Run => ({ ...run, timeline: { ...run.timeline, durationMs: 0 } });

const run = route(
  "POST /demos/time-travel/run",
  { body: Input },
  ({ body, requestId }) =>
    seq().let(() => observe(checkOut(body.items), EMPTY)).return((run) => (
      <Report run={untimed(run)} handlers={["Async.live()", "Random.live()"]}>
        <div class="pane actions">
          <a class="button quiet" href={`${RUN_OF}/${encodeURIComponent(requestId ?? "")}`}>
            Step through this run
          </a>
        </div>
      </Report>
    )),
);

const runs = recordings.store({
  owner: visitorOf,
  limit: 5,
  ttlMs: 3_600_000,
});

/** A recording gets its id after the reply is made, so the reply names its request instead. */
const ofRequest = route(`GET ${RUN_OF}/:request`, (context) =>
  seq()
    .let(() => runs.list(context) as Eff<readonly Recording[], Store | Exception<StoreUnavailable>>)
    .then((all) => all.find(({ request }) => request.id === context.params.request))
    .return((found) =>
      found
        ? redirect(`${RUNS}/${found.id}`)
        : problem(404, { detail: "That run is no longer kept." })
    ));

/** Anyone may download a run, and an error's stack and message tell of the server. */
const withoutErrors = (recording: Recording): Recording =>
  JSON.parse(
    JSON.stringify(recording, (key, value) => /^(?:message|stack)$/.test(key) ? "Withheld" : value),
  );

const recorded = group("", [
  recorder({
    save: (recording, context) => runs.save(withoutErrors(recording), context),
    when: () => true,
  }),
], [run]);

// Everyone may look: the store lists only the visitor's own runs.
const everyone = middleware((_, next) => next);

const inspected = inspector({
  prefix: RUNS,
  recordings: runs,
  auth: [everyone],
  embedded: true,
});

const History = (): Html => <a href={RUNS}>Your recent runs</a>;

export const timeTravel: Demo = {
  id: "time-travel",
  title: "Time travel",
  summary: "A checkout full of chance is recorded. Step through it, then replay it exactly.",
  glyph: [["Random", 0, 3], ["Async", 3, 9], ["Async", 3, 9, "cut"]],
  notes: (
    <ul>
      <li>Run it a few times. The price and the winning courier differ each time.</li>
      <li>
        Step through a run, and watch the state and the console change. It begins in this site's
        rate limiter, since a recording holds the whole request.
      </li>
      <li>
        Press Replay there. The code runs again on the recorded answers, with no waiting, and ends
        in the same response.
      </li>
      <li>Your last five runs are kept for an hour, and only you can see them.</li>
    </ul>
  ),
  code: [
    { file: "routes/demos/programs/time_travel.ts" },
    {
      file: "routes/demos/time_travel.tsx",
      names: ["runs", "withoutErrors", "recorded", "everyone", "inspected"],
    },
  ],
  form: formFor(Input, run, { buttons: History }),
  routes: [],
  apart: [recorded, ofRequest, inspected],
};
