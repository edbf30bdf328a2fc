/** A workflow as its runs need it, and how its body is begun. */
import type { Program } from "../../../runtime/mod.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import { unpack } from "../../store/payload.ts";
import type { Definition } from "../definition.ts";
import type { Journal } from "./journal.ts";
import { Replay } from "./replay.ts";
import { runOf } from "./run.ts";
import { Stuck } from "./stored.ts";
import type { RunRow } from "./tables.ts";

export interface Plan {
  readonly name: string;
  readonly input: StandardSchema | undefined;
  readonly signals: Readonly<Record<string, StandardSchema>>;
  readonly body: (input: never, run: never) => unknown;
  /** What follows the end of a run. */
  readonly tidy: Program<unknown>;
}

/** By the job that wakes their runs. */
export const plans = new WeakMap<Definition, Plan>();

/** Runs the body from the top, up to what it first asks for. */
export function* begin(
  { name, input: schema, signals, body }: Plan,
  row: RunRow,
  journal: Journal,
): Generator<Program<unknown>, Replay> {
  const input = schema === undefined
    ? { value: undefined }
    : yield* unpack(name, schema, row.input);
  if (input.problem !== undefined) throw new Stuck(`Cannot read the input: ${input.problem}`);
  const replay = new Replay(journal, signals, true);
  replay.body.start(() => body(input.value as never, runOf(row.id, replay.body, signals) as never));
  return replay;
}
