/** The middleware that tapes every request, and makes recordings of those worth keeping. */
import type { Exception } from "../../runtime/effects/exception.ts";
import type { Fiber } from "../../runtime/fiber.ts";
import { control, type Halt, Instruction, isHalt } from "../../runtime/instruction.ts";
import type { Program } from "../../runtime/types.ts";
import type { Defaults } from "../../server/app/types.ts";
import type { Context } from "../../server/request/context.ts";
import { appOf } from "../../server/app/compiled.ts";
import { startTask } from "../../server/lifecycle/background.ts";
import type { Watcher } from "../../server/lifecycle/delivery.ts";
import type { Ending } from "../../server/lifecycle/ending.ts";
import type { Exchange } from "../../server/request/exchange.ts";
import { Layer, type Middleware } from "../../server/routing/middleware.ts";
import type { Draft } from "../../server/reply/reply.ts";
import { Encoder } from "../format/encode.ts";
import { requestMessage, responseMessage } from "./messages.ts";
import { type Message, newId, type Recording, type WholeRecording } from "../format/stored.ts";
import { Redactor } from "../redaction/redactor.ts";
import { onEnd, outcomeOf, Tape } from "./tape.ts";
import { DEFAULT_MAX_BYTES } from "./timeline.ts";

/**
 * A value, a promise of it, or a program that needs only what every app provides.
 * @internal
 */
export type Later<T> = T | Promise<T> | Program<T, Defaults | Exception>;

/** @internal */
export interface RecorderOptions {
  /** Gets each recording that is kept. The response does not wait for it. */
  readonly save: (recording: Recording, context: Context) => Later<unknown>;
  /** Which requests to keep. The default is those whose status is 500 or more. */
  readonly when?: (
    outcome: { readonly status: number; readonly durationMs: number },
    context: Context,
  ) => boolean;
  /** More names of fields, headers and parameters whose values are secret. */
  readonly redact?: readonly string[];
  /** Names of fields and cookies that only look secret, such as a `lang` cookie. */
  readonly keep?: readonly string[];
  /** Values to redact wherever they appear, such as an API key that goes in a path. */
  readonly secrets?: readonly (string | undefined)[];
  /** Roughly the most to keep of a request's steps, and of each of its bodies. The default is 1 MiB. */
  readonly maxBytes?: number;
}

/** The inspector's own requests. */
export const unrecorded: WeakSet<Context> = new WeakSet();

/**
 * Records requests, for `replay` and the inspector. Wherever it stands in a list, it sees the whole
 * of each request that the list applies to: all middleware, the route and the cleanup. Trouble with
 * a recording goes to the app's `onDefect`, and never changes a response.
 *
 * ```ts
 * import { recorder, recordings } from "@typelang/core/replay";
 * import { createApp } from "@typelang/core/server";
 *
 * const failures = recordings.folder("recordings");
 * createApp({ routes: [], middleware: [recorder({ save: failures.save, redact: ["iban"] })] });
 * ```
 */
export function recorder(options: RecorderOptions): Middleware {
  const { save, redact = [], maxBytes = DEFAULT_MAX_BYTES } = options;
  if (typeof save !== "function") {
    throw new TypeError(`Cannot set up the recorder: save must be a function, got ${typeof save}`);
  }
  if (!(maxBytes >= 1)) {
    throw new RangeError(`Cannot set up the recorder: maxBytes must be 1 or more, got ${maxBytes}`);
  }
  const unusable = redact.findIndex((name) => typeof name !== "string" || !/[\p{L}\d]/u.test(name));
  if (unusable >= 0) {
    const found = JSON.stringify(String(redact[unusable]));
    throw new TypeError(`Cannot set up the recorder: redact must list names, got ${found}`);
  }
  const observe = (ending: Ending) =>
    ending.addWatcher(new Take(ending.fiber, ending.exchange, options, maxBytes));
  return new Layer({}, (_, next) => next, observe) as never;
}

/** One request while it is being recorded. */
class Take implements Watcher {
  readonly #encoder: Encoder;
  readonly #tape: Tape;
  readonly #began = Date.now();
  #reply: Draft | undefined;
  #response: Response | undefined;
  #streamed = false;

  constructor(
    private readonly fiber: Fiber,
    private readonly exchange: Exchange,
    private readonly options: RecorderOptions,
    private readonly maxBytes: number,
  ) {
    this.#encoder = new Encoder(maxBytes);
    this.#tape = new Tape(fiber, this.#encoder);
    onEnd(fiber, (outcome) => {
      this.#tape.branches[0].outcome = outcomeOf(outcome);
      if (!isHalt(outcome)) this.#reply = outcome as Draft;
      return outcome;
    });
  }

  sent(response: Response, open: boolean): void {
    this.#streamed = open;
    this.#response = response;
  }

  closed(failure: Halt | undefined): void {
    const { exchange, options: { when } } = this;
    try {
      const { status } = this.#response!;
      const durationMs = this.#tape.branches[0].endMs = this.#tape.now(this.fiber);
      // What arrives on a WebSocket passes no handler.
      const wanted = status !== 101 && !unrecorded.has(exchange) &&
        (when === undefined ? status >= 500 : when({ status, durationMs }, exchange));
      if (wanted) return this.#keep(failure?.a);
    } catch (cause) {
      this.#report(cause);
    }
    this.#encoder.abandon();
  }

  #keep(exit: Halt["a"] | undefined): void {
    const { exchange } = this;
    exchange.detach();
    const bodies = new Encoder(this.maxBytes);
    const response = responseMessage(this.#response!, this.#reply, this.#streamed, bodies);
    const save = () => this.#save(this.#recording(response, exit));
    if (!this.#encoder.reading && !bodies.reading) return save();
    this.#finish(Promise.all([this.#encoder.settled(), bodies.settled()]).then(save));
  }

  #recording(response: Message, exit: Halt["a"] | undefined): WholeRecording {
    const { exchange, options: { redact: added = [], keep: kept = [], secrets = [] } } = this;
    const { steps, branches, truncated } = this.#tape;
    const { message: request, whole } = requestMessage(exchange, this.maxBytes);
    const cutShort = this.#streamed && exit?.tag === "Cancelled";
    const error = exit && "error" in exit
      ? new Encoder(this.maxBytes).encode(exit.error)
      : undefined;
    const time = new Date(this.#began);

    const redactor = new Redactor(added, kept);
    const hidden = ({ headers, body }: Message): Message => ({
      headers: headers.map(([name, value]) => [
        name,
        VERBATIM.test(name) ? value : redactor.value(value, name) as string,
      ]),
      body: redactor.value(body),
    });
    for (const secret of secrets) redactor.secrets.hide(secret ?? "");
    // A body that is too large to keep may still have passed its secrets on.
    redactor.learn([{ ...exchange.params }, whole]);
    const parts = redactor.twice(() => ({
      request: {
        method: exchange.method,
        url: hiddenUrl(exchange, redactor),
        id: exchange.requestId,
        ip: exchange.ip,
        ...hidden(request),
      },
      response: { status: this.#response!.status, ...hidden(response) },
      error: error === undefined ? undefined : redactor.value(error),
      steps: steps.map((step) => redactor.step(step)),
    }));
    const recording: WholeRecording = {
      version: 1,
      revision: 2,
      id: newId(time),
      time: time.toISOString(),
      durationMs: branches[0].endMs,
      cancelled: cutShort || branches[0].outcome === "cancelled",
      truncated,
      ...parts,
      branches,
      redaction: { standIns: [...redactor.secrets.standIns], added, kept },
    };
    return JSON.parse(JSON.stringify(recording));
  }

  #save(recording: Recording): void {
    const saving = this.options.save(recording, this.exchange);
    if (saving !== undefined) this.#finish(saving);
  }

  /** Shutdown waits for it. A program runs under the app's own handlers, and is not recorded. */
  #finish(work: unknown): void {
    const { exchange } = this;
    const bare = !(work instanceof Instruction);
    const program = bare ? control((fiber) => fiber.await(Promise.resolve(work))) : work;
    startTask(appOf(exchange), program, { name: "saving a recording", exchange, bare }).ended
      .then((exit) => "error" in exit && this.#report(exit.error));
  }

  #report(cause: unknown): void {
    const reason = Object(cause).message ?? "save or when failed";
    this.exchange.report(new Error(`Cannot save a recording: ${reason}`, { cause }));
  }
}

/** A password or a cookie may happen to be a word of the route's own path, which must stay. */
function hiddenUrl({ request, route, app }: Exchange, redactor: Redactor): string {
  const [, origin = "", path, query] = /^(\w+:\/\/[^/]*)?([^?]*)(.*)$/s.exec(request.url)!;
  const fixed = (app.basePath + (route ?? "")).split("/");
  const segments = path.split("/");
  const own = segments.findIndex((segment, at) => segment !== fixed[at]);
  const rest = own < 0 ? [] : `${redactor.value(segments.splice(own).join("/"))}`.split("/");
  return origin.replace(/\/\/.*@/, "//") + [...segments, ...rest].join("/") + redactor.value(query);
}

/** Headers that a request cannot be read without, and that hold no secret. */
const VERBATIM = /^(?:host|content-(?:type|length|encoding))$/;
