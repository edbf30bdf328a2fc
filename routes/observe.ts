import {
  Console,
  Exception,
  Log,
  pipe,
  type Program,
  provide,
  type Result,
  seq,
  State,
} from "@typelang/core";
import { type Timeline, timeline } from "@typelang/core/replay";

/** A timeline keeps a defect as data, so nothing else would log it. */
const logDefect = ({ exit }: Pick<Timeline, "exit">) =>
  exit.tag === "Defect" && Log.error("Defect in a demo", { error: exit.error });

/** Runs a demo's program under the handlers that every demo has. */
export const observe = <A, R, S>(program: Program<A, R>, initial: S) => {
  const handled = pipe(
    program,
    provide(Exception.tryCatch()),
    (caught) => timeline(caught),
    provide(State.with(initial)),
    provide(Console.capture()),
  );
  return seq()
    .then(() => handled)
    .tap(({ result }) => logDefect(result.result))
    .return(({ result: { result, state }, logs }) => ({
      timeline: result,
      state,
      logs,
    }));
};

type Ended<A, E> = { readonly timeline: Pick<Timeline<Result<A, E>>, "exit"> };

export const valueOf = <A, E>({ timeline: { exit } }: Ended<A, E>): A | undefined =>
  exit.tag === "Success" && exit.value.tag === "Ok" ? exit.value.value : undefined;

export const errorOf = <A, E>({ timeline: { exit } }: Ended<A, E>): E | undefined =>
  exit.tag === "Success" && exit.value.tag === "Err" ? exit.value.error : undefined;
