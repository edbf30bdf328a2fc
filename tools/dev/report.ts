/** All that is shown of one defect, from its error and its request's recording. */
import { print, printThrown } from "../replay/format/print.ts";
import { SETUP, type TapedStep } from "../replay/format/steps.ts";
import { endedIn, type WholeRecording } from "../replay/format/stored.ts";
import { printCall } from "../replay/replaying/divergence.ts";
import { depths } from "../replay/replaying/summary.ts";
import { FRAME, readSource, usersFrames } from "../testing/unrun/watch.ts";
import { shorten } from "../../schema/preview.ts";
import type { Callers } from "./callers.ts";
import { shortPaths } from "./paths.ts";
import { PREFIX, RECORDINGS } from "./places.ts";

const LINES_AROUND = 4;
const MOST_OPERATIONS = 30;
const MOST_CAUSES = 5;

export interface Taped {
  readonly recording: WholeRecording;
  /** Why it is not on the disk. */
  readonly unsaved?: string;
}

export interface Source {
  /** Such as `routes/shop.tsx:12`. */
  readonly place: string;
  /** Empty if the file cannot be read. */
  readonly lines: readonly { number: number; text: string; marked: boolean }[];
}

export interface Report {
  readonly message: string;
  readonly source?: Source;
  /** With the stacks of its causes. */
  readonly stack: string;
  /** The operation that threw or whose answer was refused, and where it was called. */
  readonly call?: { readonly name: string; readonly source: Source };
  /** The latest ones before the defect. */
  readonly operations?: readonly {
    number: number;
    depth: number;
    call: string;
    result: string;
    failed: boolean;
  }[];
  readonly inspector?: string;
  readonly command?: string;
  readonly unsaved?: string;
}

export function describe(
  error: unknown,
  project: string,
  taped?: Taped,
  callers?: Callers,
): Report {
  const chain = [error];
  for (let at = error; at instanceof Error && at.cause && chain.length <= MOST_CAUSES;) {
    chain.push(at = at.cause);
  }
  const stacks = chain.map((each) =>
    each instanceof Error ? `${each.stack ?? each}` : Deno.inspect(each)
  );
  const thrown = {
    message: shorten(shortPaths(printThrown(error), project), 2_000),
    source: sourceOf(stacks.flatMap(usersFrames), project),
    stack: shortPaths(stacks.join("\nCaused by "), project),
  };
  // The framework throws with no line of the user's when it refuses an answer, such as a row.
  const before = thrown.source === undefined ? callBefore(error, project, callers) : undefined;
  if (taped === undefined) return { ...thrown, call: before };

  const { recording, unsaved } = taped;
  const steps = recording.steps.slice(0, recording.failedAt);
  const inside = depths(steps);
  const failing = steps.findLastIndex((step, at) =>
    endedIn(step, recording) && callers?.framesOf(steps, at).length
  );
  const called = failing < 0 ? undefined : sourceOf(callers!.framesOf(steps, failing), project);
  return {
    ...thrown,
    call: called === undefined
      ? before
      : { name: `${steps[failing].capability}.${steps[failing].operation}`, source: called },
    operations: steps.map((step, at) => ({
      number: at + 1,
      depth: inside[at],
      call: shorten(printCall(step), 300),
      result: [
        { succeeded: "", failed: "failed", defect: "threw", cancelled: "cancelled" }[step.outcome],
        step.answer === undefined ? "" : print(step.answer, 200),
      ].join(" ").trim(),
      failed: step.outcome === "defect" || step.outcome === "failed",
    })).filter((_, at) => !isRoutine(steps[at])).slice(-MOST_OPERATIONS),
    ...unsaved !== undefined ? { unsaved } : {
      inspector: `${PREFIX}/inspector/${recording.id}`,
      command: testCommand(recording, project),
    },
  };
}

/** The operation that `error` arose in or after, and where it was called. */
export function callBefore(error: unknown, project: string, callers?: Callers): Report["call"] {
  const called = callers?.before(error);
  const source = called && sourceOf(called.frames(), project);
  return source && { name: called!.name, source };
}

/** A handler's setup, or the timer of a timeout that did not fire, explains nothing. */
function isRoutine({ capability, operation, outcome }: TapedStep): boolean {
  return operation === SETUP
    ? outcome === "succeeded"
    : capability === "Async" && operation === "sleep" && outcome === "cancelled";
}

/** A visitor chose the path, so only its letters and digits go into a command that will be pasted. */
export function testCommand({ id, request }: WholeRecording, project: string): string {
  const words = `${request.method} ${URL.parse(request.url)?.pathname}`.match(/[a-z\d]+/gi) ?? [];
  const name = [words.join("_").toLowerCase().slice(0, 40), id.slice(-4), "test.ts"].join("_");
  const main = shortPaths(Deno.mainModule, project);
  const app = main === "main.ts" ? "" : ` --app ${JSON.stringify(main)}`;
  return `deno task replay ${RECORDINGS}/${id}.json${app} --test tests/${name}`;
}

function sourceOf(frames: readonly string[], project: string): Source | undefined {
  const frame = frames.find((frame) => !frame.includes("/node_modules/"));
  if (frame === undefined) return undefined;
  const [, url, line] = FRAME.exec(frame)!;
  const lines = (readSource(url)?.trimEnd().split(/\r?\n/) ?? [])
    .map((text, at) => ({ number: at + 1, text: shorten(text, 300), marked: at + 1 === +line }))
    .filter(({ number }) => Math.abs(number - +line) <= LINES_AROUND);
  return { place: `${shortPaths(url, project)}:${line}`, lines };
}
