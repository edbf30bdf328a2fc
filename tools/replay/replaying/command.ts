/** `deno task replay`. */
import type { AnyHandler } from "../../../runtime/support.ts";
import type { Class } from "../format/classes.ts";
import { shorten } from "../../../schema/preview.ts";
import { type App, toCompiled } from "../../../server/app/create_app.ts";
import type { CompiledApp } from "../../../server/app/compiled.ts";
import { printCall } from "./divergence.ts";
import { print, printable } from "../format/print.ts";
import { readRecording } from "../format/read.ts";
import { hasFailed, type WholeRecording } from "../format/stored.ts";
import { regressionTest } from "./regression.ts";
import { replayIn } from "./replay.ts";
import { depths, milliseconds, requestLine, verdict } from "./summary.ts";

const USAGE = `Usage: deno task replay FILE [--app MODULE] [--test FILE]

Replays a recording against today's code, and prints its timeline and the outcome.

  --app MODULE  The module that exports the app, as default or as "app" (main.ts)
  --test FILE   Writes a regression test, which holds a copy of the recording

If that module exports "testHandlers", they answer each step that differs, is new or threw.`;

/**
 * The command line for replays. It resolves to an exit code: 0, or 1 after a divergence or a failure, or
 * 2 when it could not run. `load` imports the app's module, which must be done from your own code
 * for your import map to apply. Put this in a script, and that in a `replay` task.
 *
 * ```ts
 * import { replayCommand } from "@typelang/core/replay";
 *
 * if (import.meta.main) Deno.exit(await replayCommand(Deno.args, (url) => import(url)));
 * ```
 */
export async function replayCommand(
  args: readonly string[],
  load: (url: string) => Promise<Record<string, unknown>>,
): Promise<number> {
  if (args.includes("--help") || args.includes("-h")) {
    console.log(USAGE);
    return 0;
  }
  try {
    const { file, app = "main.ts", test } = parse(args);
    const recording = readRecording(await attempt(`read ${file}`, () => Deno.readTextFile(file)));
    const appUrl = fileUrl(app);
    const exports = await attempt(`load the app from ${app}`, () => load(appUrl.href));
    const name = exports.app === undefined ? "default" : "app";
    const compiled = await attempt<CompiledApp>(`use ${app}`, () => {
      if (exports[name] === undefined) throw new Error('it exports no app, as default or as "app"');
      return toCompiled(exports[name] as App);
    });

    say(timelineLines(recording));
    const classes = listIn<Class>(exports, "classes", app);
    const handlers = listIn<AnyHandler>(exports, "testHandlers", app);
    const replayed = await replayIn(compiled, recording, { classes, handlers });
    const body = await replayed.response.text();
    say(["", ...verdict(recording, replayed), `Body: ${shorten(body, 500)}`]);
    for (const error of replayed.defects) {
      if (error instanceof Error) say(["", ...`${error.stack}`.split("\n")]);
    }
    const { failure, divergence } = replayed;
    if (failure !== undefined) say(["", failure.message]);
    if (test !== undefined) {
      const from = relative(fileUrl(test), appUrl);
      const source = regressionTest(recording, replayed, body, {
        name,
        from,
        hasClasses: classes !== undefined,
        hasHandlers: handlers !== undefined,
      });
      await attempt(`write ${test}`, async () => {
        await Deno.mkdir(new URL(".", fileUrl(test)), { recursive: true });
        await Deno.writeTextFile(test, source, { createNew: true });
      });
      say(["", `Wrote ${test}`]);
      if (failure === undefined && hasFailed(recording)) {
        say(["It passes already. If you have not fixed the fault, this test does not show it."]);
      }
    }
    return failure !== undefined || divergence !== undefined ? 1 : 0;
  } catch (error) {
    console.error("%s", (error as Error).message.split("\n").map(printable).join("\n"));
    return 2;
  }
}

function listIn<T>(exports: Record<string, unknown>, name: string, app: string): T[] | undefined {
  const list = exports[name];
  if (list === undefined || Array.isArray(list)) return list;
  throw new TypeError(`Cannot use ${app}: its export "${name}" is not an array`);
}

function parse(args: readonly string[]): { file: string; app?: string; test?: string } {
  const refuse = (cause: string) => new TypeError(`Cannot replay: ${cause}\n\n${USAGE}`);
  const found: Record<string, string> = {};
  for (let at = 0; at < args.length; at++) {
    const [, name = "file", given] = /^--(app|test)(?:=(.*))?$/s.exec(args[at]) ?? [];
    const value = name === "file" ? args[at] : given ?? args[++at];
    if (!value) throw refuse(name === "file" ? "an argument is empty" : `--${name} needs a value`);
    if (value.startsWith("-") || name in found) throw refuse(`"${value}" was not expected`);
    found[name] = value;
  }
  if (found.file === undefined) throw refuse("no file was given");
  return found as { file: string };
}

async function attempt<T>(action: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`Cannot ${action}: ${reason.replace(/^Cannot [^:]*: /, "")}`, { cause });
  }
}

/** A recording holds what strangers sent, which must not reach the terminal as commands. */
function say(lines: readonly string[]): void {
  console.log("%s", lines.map(printable).join("\n"));
}

function timelineLines(recording: WholeRecording): string[] {
  const { steps, response, time, durationMs, error, truncated } = recording;
  const inside = depths(steps);
  return [
    `${requestLine(recording)} -> ${response.status} in ${milliseconds(durationMs)}, at ${time}`,
    "",
    "Step     Start      Took  Branch  Operation",
    ...steps.map((step, at) => {
      const { startMs, endMs, branch, outcome, answer } = step;
      const end = [
        outcome === "succeeded" ? "" : outcome,
        answer === undefined ? "" : print(answer, 120),
      ]
        .join(" ").trim();
      return `${at + 1}`.padStart(4) + milliseconds(startMs).padStart(10) +
        milliseconds(endMs - startMs).padStart(10) + `${branch}`.padStart(8) +
        "  ".repeat(inside[at] + 1) + shorten(printCall(step), 160) + (end && ` -> ${end}`);
    }),
    ...truncated ? ["Later steps were over the size cap."] : [],
    ...error === undefined ? [] : [
      "",
      `Recorded error${recording.failedAfterReply ? ", after the reply" : ""}: ${print(error)}`,
    ],
  ];
}

function fileUrl(path: string): URL {
  const escape = (text: string) => text.replaceAll("\\", "/").replace(/[%#?]/g, encodeURIComponent);
  const absolute = /^(?:[a-z]:)?[\\/]/i.test(path) ? path : `${Deno.cwd()}/${path}`;
  return new URL(`file:///${escape(absolute).replace(/^\/+/, "")}`);
}

/** The specifier by which the module `from` imports `to`. */
function relative(from: URL, to: URL): string {
  const [here, there] = [from.pathname.split("/").slice(0, -1), to.pathname.split("/")];
  let shared = 0;
  while (shared < here.length && here[shared] === there[shared]) shared++;
  return ("../".repeat(here.length - shared) || "./") + there.slice(shared).join("/");
}
