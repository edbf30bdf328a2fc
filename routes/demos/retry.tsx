import { seq } from "@typelang/core";
import type { TimelineStep } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Report } from "../../partials/report.tsx";
import type { Role } from "../../partials/timeline.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { persist } from "./programs/retry.ts";

const Input = Schema.Struct({
  trouble: oneOf("At first the service", "hangs", "fails"),
  badAttempts: whole("Bad attempts", 2, [0, 5]),
  timeoutMs: whole("Timeout (ms)", 200, [10, 400]),
  retries: whole("Retries", 3, [0, 4]),
  delayMs: whole("First delay (ms)", 100, [0, 200]),
});

/** The program waits between attempts. Each attempt forks the work, which counts, and an alarm. */
const roleAmong = (steps: readonly TimelineStep[]) => ({ branch }: TimelineStep): Role =>
  branch === 0
    ? "back-off"
    : steps.some((step) => step.branch === branch && step.capability === "State")
    ? "work"
    : "timeout";

const run = route("POST /demos/retry/run", { body: Input }, ({ body }) =>
  seq()
    .let(() => observe(persist(body), 0))
    .return((run) => (
      <Report run={run} handlers={["Async.live()"]} roleOf={roleAmong(run.timeline.steps)} />
    )));

export const retry: Demo = {
  id: "retry",
  title: "Retry and timeout",
  summary:
    "A service hangs or fails, then recovers. Two lines give it a deadline and more chances.",
  glyph: [["Async", 0, 3, "cut"], ["Async", 4, 7, "cut"], ["Async", 9, 12]],
  notes: (
    <ul>
      <li>
        Each attempt is a race between the work, in blue, and its timeout, the thin red line. The
        loser is cancelled.
      </li>
      <li>
        The back-off between attempts, in amber, doubles each time. Allow fewer retries than bad
        attempts, and the last error stands.
      </li>
      <li>A good attempt takes 80 ms. Set the timeout below that.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/retry.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
