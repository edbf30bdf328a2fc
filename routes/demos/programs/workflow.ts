import { Console, type Eff, Exception, match, seq, State } from "@typelang/core";

type Stage = "Draft" | "Review" | "Staging" | "Released";

export type Workflow = {
  readonly stage: Stage;
  readonly history: readonly string[];
};

type Needs = {
  readonly console: typeof Console.spec;
  readonly state: State<Workflow>;
  readonly exception: Exception<{ tag: "NoWayBack"; from: Stage }>;
};

const after = (stage: Stage): Stage =>
  match({ tag: stage }, {
    Draft: () => "Review",
    Review: () => "Staging",
    Staging: () => "Released",
    Released: () => "Draft",
  });

export const move = (back: boolean, note: string): Eff<Stage, Needs> =>
  seq()
    .let("now", () => State.get<Workflow>())
    .then((now) => now.stage)
    .when(
      (from) => back && (from === "Draft" || from === "Released"),
      (from) => Exception.fail({ tag: "NoWayBack", from }),
    )
    .let("stage", (from): Stage => back ? "Draft" : after(from))
    .let("event", (stage) => note ? `${stage}: ${note}` : stage)
    .tapWith(({ now, stage }) => Console.log(`${now.stage} to ${stage}`))
    .tapWith(({ now, stage, event }) =>
      State.put({ stage, history: [...now.history, event].slice(-3) })
    )
    .returnWith(({ stage }) => stage);
