/** Running today's code against a recording. */
import { nextTurn } from "../../runtime/scheduler.ts";
import { type App, toApp, toCompiled } from "../../server/app/create_app.ts";
import type { CompiledApp } from "../../server/app/compiled.ts";
import { Background } from "../../server/lifecycle/background.ts";
import { InFlight } from "../../server/lifecycle/in_flight.ts";
import type { Divergence } from "./divergence.ts";
import { toRequest } from "../recording/messages.ts";
import { readRecording, type Recording, type WholeRecording } from "../format/stored.ts";
import { Replayer } from "./replayer.ts";

/** What came of a replay. */
export interface Replayed {
  /** Today's response, with its whole body at hand. After a divergence it is only a guess. */
  readonly response: Response;
  /** Undefined when the recording answered all that the code asked for. */
  readonly divergence: Divergence | undefined;
  /** The numbers of the recorded steps that the code no longer asks for. */
  readonly skipped: readonly number[];
  /** What the code threw, in order. The app's `onDefect` is not told. */
  readonly defects: readonly unknown[];
}

const DEFAULT_TIMEOUT_MS = 5000;
const MAX_BODY_BYTES = 64 * 2 ** 20;
const LEFT = new DOMException("The recording ends here", "AbortError");

/**
 * Sends a recorded request through `app`, and answers its operations from the recording. No handler
 * with a side effect is set up or called, no wait takes time, and nothing is recorded. It takes a
 * recording or the JSON of one, and rejects only when that cannot be read.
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
export async function replay(app: App, recording: Recording | string, options: {
  /** When to give up on code that waits for what is not an operation. The default is 5 seconds. */
  readonly timeoutMs?: number;
} = {}): Promise<Replayed> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  if (!(timeoutMs >= 1 && timeoutMs < 2 ** 31)) {
    throw new RangeError(`Cannot replay: timeoutMs must be from 1 to 2^31 - 1, got ${timeoutMs}`);
  }
  return await replayIn(toCompiled(app), readRecording(recording), timeoutMs);
}

export async function replayIn(
  inner: CompiledApp,
  recording: WholeRecording,
  timeoutMs = DEFAULT_TIMEOUT_MS,
): Promise<Replayed> {
  const replayer = new Replayer(recording);
  const { findings, script } = replayer;
  const request = toRequest(recording.request, (what) => findings.unkept(undefined, what));
  const defects: unknown[] = [];
  let cancel = () => {};
  const app = toApp({
    ...inner,
    inFlight: new InFlight(),
    background: new Background(),
    // What comes after the reply is not recorded, and must not happen again.
    observeTask: (task) => task.stop(LEFT),
    onDefect: (error) => void defects.push(error),
    observe(ending) {
      ending.exchange.impersonate(recording.request.id, recording.request.ip);
      ending.inFirstOrder = recording.revision === undefined;
      cancel = () => ending.stop(LEFT);
      replayer.observe(ending.fiber, cancel);
    },
  });

  const stalled = Promise.withResolvers<Response>();
  const timer = setTimeout(() => {
    findings.note("stalled", `The replay had not ended after ${timeoutMs} ms.`);
    cancel();
    stalled.resolve(new Response(null, { status: 504 }));
  }, timeoutMs);
  const whole = app.fetch(request).then((sent) => buffered(sent, replayer, stalled.promise));
  const response = await Promise.race([whole, stalled.promise]).finally(() => clearTimeout(timer));

  const refuses = ({ status }: { status: number }) => status === 401 || status === 403;
  if (refuses(response) && !refuses(recording.response) && script.unused.size > 0) {
    findings.note(
      "changed",
      `The code now answers ${response.status} before it reaches the recorded steps. If it ` +
        "checks a redacted credential, do that in an operation, such as Async.try.",
    );
  }
  const skipped = recording.steps.flatMap((step, at) => script.unused.has(step) ? [at + 1] : []);
  return { response, divergence: findings.divergence, skipped, defects };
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
