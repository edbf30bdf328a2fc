import { Async, Exception, gen, pipe, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { problem, route } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { Handlers, Report, Waiting } from "../../partials/report.tsx";
import { Stages } from "../../partials/stages.tsx";
import { observe } from "../observe.ts";
import { DAY_MS, Visitor } from "../visitor.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, words } from "./inputs.tsx";
import { move, type Workflow } from "./programs/workflow.ts";

const Input = Schema.Struct({
  direction: oneOf("Move the release", "forward", "back to Draft"),
  note: words("Note", "", "Optional"),
});

const START: Workflow = { stage: "Draft", history: [] };

const load = gen(function* () {
  const key = `workflow:v1:${yield* Visitor.id()}`;
  return { key, saved: yield* Store.get<Workflow>(key) };
});

/** Two clicks at once may reach two instances. The one that saves second starts again. */
const step = ({ direction, note }: typeof Input.Type) =>
  gen(function* () {
    const { key, saved } = yield* load;
    const run = yield* observe(move(direction !== "forward", note), saved ?? START);
    const kept = yield* Store.compareAndSet(key, saved, run.state, { ttlMs: DAY_MS });
    return kept ? run : yield* Exception.fail({ tag: "Overtaken" });
  });

const run = route("POST /demos/workflow/run", { body: Input }, ({ body }) =>
  pipe(
    seq()
      .let(() =>
        pipe(step(body), Async.retry({ times: 8, while: ({ tag }) => tag === "Overtaken" }))
      )
      .return((run) => (
        <Report run={run}>
          <Stages stage={run.state.stage} />
        </Report>
      )),
    Exception.catchTag({
      Overtaken: () => problem(409, { detail: "Your other clicks came first. Try again." }),
    }),
  ));

export const workflow: Demo = {
  id: "workflow",
  title: "Stages of a release",
  summary: "Each run moves your release on by one stage, through State, Console and Exception.",
  glyph: [["State", 0, 4], ["Console", 4, 8], ["State", 8, 12]],
  notes: (
    <ul>
      <li>Run it a few times, then reload. The stage is yours, and no other visitor sees it.</li>
      <li>
        Move back while it is a draft, or once it is released. The program fails before it writes,
        so the state stays.
      </li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/workflow.ts" }, {
    file: "routes/observe.ts",
    names: ["observe"],
  }],
  form: formFor(Input, run),
  resting: seq().let(() => load).return(({ saved = START }) => (
    <>
      <Stages stage={saved.stage} />
      <Waiting />
      <Handlers />
    </>
  )),
  routes: [run],
};
