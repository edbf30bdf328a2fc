import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Report } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { raffle, under } from "./programs/swap.ts";

const Input = Schema.Struct({
  clock: oneOf("Async", "virtual", "live"),
  chance: oneOf("Random", "seeded", "live"),
  seed: whole("Seed", 7, [0, 9_999]),
});

const UNDRAWN: readonly number[] = [];

const namesOf = ({ clock, chance, seed }: typeof Input.Type) => [
  `Async.${clock}()`,
  chance === "live" ? "Random.live()" : `Random.seeded(${seed})`,
];

const run = route("POST /demos/handlers/run", { body: Input }, ({ body }) =>
  seq()
    .let(() => under(observe(raffle, UNDRAWN), body))
    .return((run) => <Report run={run} handlers={namesOf(body)} />));

export const swap: Demo = {
  id: "handlers",
  title: "Swapped handlers",
  summary: "One raffle, under a real or a virtual clock, with real or repeatable chance.",
  glyph: [["Async", 0, 8], ["Random", 8, 10], ["State", 10, 12]],
  notes: (
    <ul>
      <li>
        Run it twice. With a seed, the same ticket wins, and the virtual clock skips the wait of a
        second and a half.
      </li>
      <li>
        Make both live. The program is the same, but now you wait, and cannot tell who will win.
      </li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/swap.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
