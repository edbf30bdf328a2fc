import { ok, pipe, seq, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route, sse } from "@typelang/core/server";
import { Report, type Run, Waiting } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, whole } from "./inputs.tsx";
import { tick } from "./programs/ticker.ts";

const Input = Schema.Struct({
  ticks: whole("Ticks", 4, [1, 10]),
  everyMs: whole("One every (ms)", 500, [50, 1_000]),
});

type Ticked = Run & { readonly state: number };

const OPENING: Ticked = {
  state: 100,
  logs: [],
  timeline: { exit: { tag: "Success", value: ok(100) }, steps: [], durationMs: 0 },
};

/** Two runs as one, the second after the first. */
const joined = (first: Ticked, second: Ticked): Ticked => {
  const { steps, durationMs: at } = first.timeline;
  const later = second.timeline.steps
    .map((step) => ({ ...step, startMs: step.startMs + at, endMs: step.endMs + at }));
  return {
    state: second.state,
    logs: [...first.logs, ...second.logs],
    timeline: {
      exit: second.timeline.exit,
      steps: [...steps, ...later],
      durationMs: at + second.timeline.durationMs,
    },
  };
};

const draw = (run: Ticked) => <Report run={run} handlers={["Async.live()", "Random.live()"]} />;

const reports = ({ ticks, everyMs }: typeof Input.Type) =>
  pipe(
    Stream.unfold(OPENING, (before) =>
      seq()
        .let(() => observe(tick(everyMs), before.state))
        .then((run) => joined(before, run))
        .return((all): [Ticked, Ticked] => [all, all])),
    Stream.take(ticks),
    Stream.map(draw),
  );

const events = route(
  "GET /demos/stream/events",
  { query: Input },
  ({ query }) => sse(reports(query), { closeEvent: "done" }),
);

const Listener = ({ input }: { input: typeof Input.Type }) => (
  <div
    hx-sse:connect={events.href({}, input)}
    hx-sse:close="done"
    aria-live="off"
  >
    <Waiting>Waiting for the first event.</Waiting>
  </div>
);

const run = route(
  "POST /demos/stream/run",
  { body: Input },
  ({ body, htmx }) =>
    htmx.partial
      ? <Listener input={body} />
      : seq().let(() => Stream.runCollect(reports(body))).return((all) => all[all.length - 1]),
);

export const ticker: Demo = {
  id: "stream",
  title: "A live stream",
  summary: "A price ticks on the server, and each tick reaches this page as a server-sent event.",
  glyph: [["Async", 0, 4], ["Async", 4, 8], ["Async", 8, 12]],
  notes: (
    <ul>
      <li>Each event is the whole report, rendered on the server. htmx swaps it in.</li>
      <li>Run it again halfway. The old connection closes, which cancels its program.</li>
      <li>Without JavaScript, the same stream is collected and you get its last report.</li>
    </ul>
  ),
  code: [
    { file: "routes/demos/programs/ticker.ts" },
    { file: "routes/demos/ticker.tsx", names: ["reports", "events", "Listener"] },
  ],
  form: formFor(Input, run),
  routes: [run, events],
};
