import { Async, Console, fn, Log, type Program } from "../runtime/mod.ts";
import { inQuotes, isoTime, printSoon } from "../runtime/support.ts";
import { beforeResponse, logging, type Sent } from "../server/hooks.ts";
import { type Context, type Middleware, middleware } from "../server/mod.ts";

type Asked = Pick<Context, "method" | "path" | "route" | "requestId" | "ip">;

/**
 * Writes a line for each request, with the status that is sent after its commit, or
 * when it is cancelled. Query strings and headers are never written, since they hold secrets, and
 * the path stays percent-encoded. With neither `format` nor `color`, an app that lists a `Log`
 * handler gets the entries there. Otherwise they go to `Console`.
 *
 * A JSON line has the fields `method`, `path`, `route`, `status`, `ms`, `requestId` and `ip`. A
 * cancelled request has `cancelled: true` in place of the status, and one that finished after its
 * client had left has `clientLeft: true`. `ms` does not include sending a streamed body. A path
 * that cannot be read is logged as `/`. Through a `Console` handler of your own, a line has no
 * `level` or `message`.
 *
 * When `app.serve()` prints to a file or a pipe, the lines of one turn of the event loop go out in
 * one write, in order with `Log` and `Console`. Only a process that is killed outright loses those
 * of its last turn.
 *
 * ```ts
 * import { logger } from "@typelang/core/middleware";
 *
 * const forProduction = logger({ format: "json", skip: ({ path }) => path === "/health" });
 * ```
 */
export function logger(options: {
  /**
   * `text` for people, or `json` for one object a line. The default is text on a terminal or for a
   * `Console` handler of your own, and JSON elsewhere.
   */
  readonly format?: "text" | "json";
  /** Whether text has colours. The default is true on a terminal, unless `NO_COLOR` is set. */
  readonly color?: boolean;
  /** Leaves out the requests for which it holds. */
  readonly skip?: (context: Context) => boolean;
} = {}): Middleware<never, Console | Async> {
  const terminal = Deno.stdout.isTerminal();
  const { format, color = !Deno.noColor && terminal, skip } = options;
  if (format !== undefined && format !== "text" && format !== "json") {
    throw new TypeError(`Cannot set up logger: format must be "text" or "json", got "${format}"`);
  }
  const chosen = format ?? (options.color === undefined ? undefined : "text");

  const log = fn(function* (asked: Asked, start: number, sent: Sent) {
    const time = isoTime(start);
    const ms = Math.max(0, (yield* Async.now()) - start);
    const { ownLog, ownConsole, mayHold, traceId } = yield* logging;
    // Every app has a `Log`, so the middleware's type need not ask for one.
    if (chosen === undefined && ownLog) return toLog(asked, sent, ms) as Program<void>;
    const asText = chosen === undefined ? terminal || ownConsole : chosen === "text";
    const line = asText
      ? toText(time, asked, sent, ms, color)
      : toJson(time, asked, sent, ms, !ownConsole, traceId);
    return mayHold && !terminal ? printSoon(line) : Console.log(line);
  });

  return middleware({ always: true }, function* (context, next) {
    if (skip?.(context)) return next;
    // Read now: the address is gone once the client is.
    const { method, path, route, requestId, ip } = context;
    const start = yield* Async.now();
    yield* beforeResponse((sent) => log({ method, path, route, requestId, ip }, start, sent));
    return next;
  });
}

function toLog({ method, path, ip }: Asked, sent: Sent, ms: number): Program<void, Log> {
  const { status } = sent;
  const cancelled = status === undefined || undefined;
  const fields = {
    method,
    path,
    status,
    cancelled,
    clientLeft: sent.clientLeft || undefined,
    ms,
    ip,
  };
  return Log.info(`${status ?? "cancelled"} ${method} ${path}`, fields);
}

const field = (start: string, text: string | undefined) =>
  text === undefined ? "" : `${start}${inQuotes(text)}"`;

/** Written by hand, since `JSON.stringify` and a check of its result take three times as long. */
function toJson(
  time: string,
  asked: Asked,
  { status, clientLeft }: Sent,
  ms: number,
  asEntry: boolean,
  traceId: string | undefined,
): string {
  const method = inQuotes(asked.method);
  const path = inQuotes(asked.path);
  return `{"time":"${time}` +
    (asEntry ? `","level":"info","message":"${status ?? "cancelled"} ${method} ${path}` : "") +
    `","method":"${method}","path":"${path}"` + field(',"route":"', asked.route) +
    (status === undefined ? ',"cancelled":true' : `,"status":${status}`) +
    (clientLeft ? ',"clientLeft":true' : "") + `,"ms":${ms}` +
    field(',"requestId":"', asked.requestId) + field(',"ip":"', asked.ip) +
    field(',"traceId":"', traceId) + "}";
}

/** The ANSI colour of each class of status, from 1xx to 5xx. */
const COLORS = [36, 32, 36, 33, 31];
const FAINT = 2;

function toText(
  time: string,
  { method, path }: Asked,
  { status, clientLeft }: Sent,
  ms: number,
  color: boolean,
): string {
  const paint = (code: number, text: string) => color ? `\x1b[${code}m${text}\x1b[0m` : text;
  const outcome = status === undefined
    ? paint(35, "cancelled")
    : paint(COLORS[Math.floor(status / 100) - 1], `${status}`);
  const note = clientLeft ? ` ${paint(35, "client left")}` : "";
  return `${paint(FAINT, time)} ${outcome} ${method} ${path} ${paint(FAINT, `${ms} ms`)}${note}`;
}
