/** Running today's code against a recording. */
import type { Fiber } from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";
import {
  type AnyHandler,
  countInRange,
  inRange,
  LONGEST_TIMER,
  nextTurn,
} from "../../../runtime/support.ts";
import { type App, toApp, toCompiled } from "../../../server/app/create_app.ts";
import type { CompiledApp } from "../../../server/app/compiled.ts";
import { asError, Background, startTask } from "../../../server/lifecycle/background.ts";
import { InFlight } from "../../../server/lifecycle/in_flight.ts";
import type { Claim } from "../../../storage/jobs/host.ts";
import type { Exchange } from "../../../server/request/exchange.ts";
import type { Class } from "../format/classes.ts";
import { OwnHandlers } from "./own_handlers.ts";
import { failureOf, repeatedStep } from "./failure.ts";
import { differenceOf } from "./difference.ts";
import type { Divergence } from "./divergence.ts";
import { responseOfJob, toRequest } from "../recording/messages.ts";
import { readRecording } from "../format/read.ts";
import type { Recording, WholeRecording } from "../format/stored.ts";
import { NoAnswer, Replayer } from "./replayer.ts";

/** What came of a replay. */
export interface Replayed {
  /**
   * Undefined if the request reached its end without a defect. Otherwise it says what went wrong
   * or, where the replay cannot tell, what to supply. A test gives it to `assert.ifError`.
   */
  readonly failure: Error | undefined;
  /** Today's response, with its whole body at hand. */
  readonly response: Response;
  /** Where the code left the recording, unless handlers took it on from a recorded failure. */
  readonly divergence: Divergence | undefined;
  /** The numbers of the recorded steps that the code no longer asks for. */
  readonly skipped: readonly number[];
  /** What the code threw, in order. The app's `onDefect` is not told. */
  readonly defects: readonly unknown[];
  /** When the steps match and the end does not: how it differs, and what the replay went without. */
  readonly difference?: string;
  /** The number of the step whose recorded error was given again, and ended the request. */
  readonly repeated?: number;
  /** The call that nothing could answer. If there was no response by then, the status is 499. */
  readonly stoppedAt?: string;
}

/** @internal */
export interface ReplayOptions {
  /** When to give up on code that waits for what is not an operation. The default is 5 seconds. */
  readonly timeoutMs?: number;
  /**
   * They answer each step that differs, is new or threw, and are really called. By default there
   * are only an empty store, topics in memory and seeded random numbers.
   */
  readonly handlers?: readonly AnyHandler[];
  /** Runs under `handlers` before they first answer, to give them data. The default is none. */
  readonly seed?: Program<unknown, unknown>;
  /** The numbers of steps that go to `handlers` though they match. The default is none. */
  readonly stale?: readonly number[];
  /** The status that the request must end in. By default, any below 500 will do. */
  readonly status?: number;
  /** Recorded errors and instances with these names get their class back, for `instanceof`. The default is none. */
  readonly classes?: readonly Class[];
}

const DEFAULT_TIMEOUT_MS = 5000;
const MAX_BODY_BYTES = 64 * 2 ** 20;
const LEFT = new DOMException("The recording ends here", "AbortError");

/**
 * Sends a recorded request or job through `app`, and answers its operations from the recording. A step
 * that differs, is new or threw goes to `handlers`. None of the app's handlers with a side effect is
 * set up or called, no wait takes time, and nothing is recorded. It takes a
 * recording or the JSON of one, and rejects only when that cannot be read.
 *
 * If one of the app's handlers answered with a program, only that program's changes to `State`, a
 * captured `Console` and the session are repeated, except for a `Session.modify`.
 *
 * ```ts
 * import { Random, seq } from "@typelang/core";
 * import { recorder, type Recording, replay } from "@typelang/core/replay";
 * import { createApp, route, text } from "@typelang/core/server";
 *
 * const kept: Recording[] = [];
 * const app = createApp({
 *   routes: [route("GET /id", () => seq().let(() => Random.uuid()).return((id) => text(id)))],
 *   middleware: [recorder({ save: (recording) => kept.push(recording), when: () => true })],
 * });
 * await app.fetch(new Request("http://localhost/id"));
 * const { response, divergence } = await replay(app, kept[0]); // the same id, and undefined
 * ```
 */
export async function replay(
  app: App,
  recording: Recording | string,
  options: ReplayOptions = {},
): Promise<Replayed> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  inRange("replay", "timeoutMs", timeoutMs, 1, LONGEST_TIMER);
  return await replayIn(toCompiled(app), readRecording(recording), options);
}

export async function replayIn(
  inner: CompiledApp,
  recording: WholeRecording,
  options: ReplayOptions = {},
): Promise<Replayed> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS, handlers = [], classes = [], stale = [] } = options;
  const { steps } = recording;
  for (const number of stale) countInRange("replay", "a stale step", number, 1, steps.length);
  const thrown: unknown[] = [];
  const onDefect = (error: unknown) => void thrown.push(error);
  const own = new OwnHandlers(handlers, options.seed, onDefect);
  const replayer = new Replayer(recording, own, classes, new Set(stale.map((n) => steps[n - 1])));
  const { findings, script } = replayer;
  const background = new Background();
  let cancel = () => {};
  const begin = (fiber: Fiber, exchange: Exchange, stop: () => void) => {
    exchange.impersonate(recording.request.id, recording.request.ip);
    findings.reads.watch(exchange);
    replayer.observe(fiber, cancel = stop);
  };
  const app: CompiledApp = {
    ...inner,
    inFlight: new InFlight(),
    background,
    onDefect,
    observe(ending) {
      begin(ending.fiber, ending.exchange, () => ending.stop(LEFT));
    },
    observeTask(task) {
      if (task.job === undefined) replayer.observeLater(task);
      else begin(task.fiber, task.exchange, () => task.stop(LEFT));
    },
  };
  const { job, request } = recording;
  const asked = job === undefined
    ? toRequest(request, (what) => findings.unkept(undefined, what))
    : { ...job, payload: `${request.body}`, ticket: 0 };

  const stalled = Promise.withResolvers<Response>();
  const timer = setTimeout(() => {
    findings.note("stalled", `The replay had not ended after ${timeoutMs} ms.`);
    cancel();
    for (const task of background.tasks) task.stop(LEFT);
    stalled.resolve(new Response(null, { status: 504 }));
  }, timeoutMs);
  const whole = async () => {
    const sent = await (asked instanceof Request ? toApp(app).fetch(asked) : attempt(app, asked));
    const unanswered = findings.stoppedAt !== undefined;
    const response = await buffered(sent, replayer, stalled.promise);
    await background.idle();
    await own.close();
    return unanswered ? new Response(null, { status: 499 }) : response;
  };
  const response = await Promise.race([whole(), stalled.promise]).finally(() =>
    clearTimeout(timer)
  );

  const { stoppedAt } = findings;
  const defects = thrown.filter((error) => !(stoppedAt && error instanceof NoAnswer));
  const difference = findings.changed || stoppedAt
    ? undefined
    : await compare(recording, replayer, response, defects);
  const skipped = recording.steps.flatMap((step, at) => script.unused.has(step) ? [at + 1] : []);
  const ended = { recording, findings, script, defects, status: response.status };
  const repeated = repeatedStep(ended);
  return {
    failure: failureOf(ended, options.status),
    ...repeated && { repeated },
    response,
    divergence: findings.divergence,
    skipped,
    defects,
    ...difference && { difference },
    ...stoppedAt && { stoppedAt },
  };
}

/** Runs a job as a worker would, and tells no queue. */
async function attempt(app: CompiledApp, job: Claim): Promise<Response> {
  const program = () => {
    if (app.jobs !== undefined) return app.jobs.attempt(job);
    throw new Error(`Cannot run the job "${job.name}": the app does not list it`);
  };
  const task = startTask(app, program, { name: `job ${job.name}`, job });
  const exit = await task.ended;
  if ("error" in exit) task.report(asError(exit, `Cannot finish the job "${job.name}"`));
  return responseOfJob(exit);
}

/** Looks at the end of a replay whose steps matched. */
async function compare(
  recording: WholeRecording,
  { findings, script }: Replayer,
  response: Response,
  defects: readonly unknown[],
): Promise<string | undefined> {
  const { status } = response;
  const refuses = ({ status }: { status: number }) => status === 401 || status === 403;
  if (refuses(response) && !refuses(recording.response) && script.unused.size > 0) {
    return void findings.note(
      "changed",
      `The code now answers ${status} before it reaches the recorded steps. If it ` +
        "checks a redacted credential, do that in an operation, such as Async.try.",
    );
  }
  const bytes = await response.clone().bytes();
  const how = differenceOf(recording, response, bytes, defects);
  const refusal = status === 422 ? new TextDecoder().decode(bytes) : "";
  return how && findings.endedOtherwise(how, status >= 500 || defects.length > 0, refusal);
}

/** Reads a response to its end, which for a stream that its client left is where that happened. */
async function buffered(
  response: Response,
  replayer: Replayer,
  stalled: Promise<unknown>,
): Promise<Response> {
  const reader = response.body?.getReader();
  if (reader === undefined) return response;
  stalled.then(() => reader.cancel(LEFT)).catch(() => {});
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  try {
    for (let size = 0; size <= MAX_BODY_BYTES; size += chunks.at(-1)!.length) {
      const reading = reader.read();
      // A turn of the event loop, so that a stream that never waits cannot hold off the timeout.
      const next = await Promise.race([reading, new Promise<void>(nextTurn)]);
      await new Promise<void>(nextTurn);
      if (next === undefined && replayer.finished) replayer.leave();
      const { done, value } = await reading;
      if (done) return new Response(await new Blob(chunks).bytes(), response);
      chunks.push(value);
    }
    replayer.findings.note("stalled", "The response had not ended after 64 MiB.");
    await reader.cancel(LEFT);
  } catch {
    // The server has reported why the body broke off. What came before that is the response.
  }
  return new Response(await new Blob(chunks).bytes(), response);
}
