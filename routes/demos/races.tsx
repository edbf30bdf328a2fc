import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Lanes } from "../../partials/lanes.tsx";
import { Pane, Report } from "../../partials/report.tsx";
import { errorOf, observe, valueOf } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { hunt } from "./programs/races.ts";

const Input = Schema.Struct({
  checkout: oneOf("The checkout is", "buggy", "fixed"),
  buyers: whole("Buyers of the last mug", 2, [1, 2]),
});

const run = route(
  "POST /demos/races/run",
  { body: Input },
  ({ body }) =>
    seq().let(() => observe(hunt(body.checkout, body.buyers), 0)).return((run) => {
      const [failed, passed] = [errorOf(run), valueOf(run)];
      return (
        <Report run={run} handlers={["Async.live()"]}>
          {failed && <Lanes title="One mug, sold twice: the shortest way" steps={failed.steps} />}
          {passed?.exhausted && (
            <Pane title="No race">
              <p>Every possible order was tried, and one buyer got the mug each time.</p>
            </Pane>
          )}
        </Report>
      );
    }),
);

export const races: Demo = {
  id: "races",
  title: "Finding a race",
  summary:
    "Buyers rush for the last mug. The simulator tries every order, and draws one that fails.",
  glyph: [["Store", 0, 3], ["Async", 3, 9], ["Store", 9, 12]],
  notes: (
    <ul>
      <li>Run the buggy checkout. Both buyers read the count before either has written it.</li>
      <li>Run it with one buyer, as an ordinary test would. It passes.</li>
      <li>
        Pick the fixed one, which counts and reads in one operation. It passes in every order, and
        the result says that none was left out.
      </li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/races.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
