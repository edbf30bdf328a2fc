import { Async, Console, Log, type Program, seq } from "../runtime/mod.ts";
import { beforeResponse, jsonLine, type Logging, logging, type Sent } from "../server/hooks.ts";
import { type Context, type Middleware, middleware } from "../server/mod.ts";

interface Entry {
  readonly time: string;
  readonly method: string;
  readonly path: string;
  readonly route: string | undefined;
  /** Undefined when the request was cancelled before it had a reply. */
  readonly status: number | undefined;
  readonly cancelled: true | undefined;
  /** Set when the request ran to its end for a client that had left. */
  readonly clientLeft: true | undefined;
  readonly ms: number;
  readonly requestId: string;
  readonly ip: string | undefined;
}

/**
 * Writes a line for each request, with the status that is sent after its commit, or
 * when it is cancelled. Query strings and headers are never written, since they hold secrets, and
 * the path stays percent-encoded. With neither `format` nor `color`, an app that lists a `Log`
 * handler gets the entries there. Otherwise they go to `Console`.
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

  function write(entry: Entry, { ownLog, ownConsole, traceId }: Logging): Program<void, Console> {
    const { time, route: _, requestId: __, ...fields } = entry;
    const message = `${entry.status ?? "cancelled"} ${entry.method} ${entry.path}`;
    // Every app has a `Log`, so the middleware's type need not ask for one.
    if (chosen === undefined && ownLog) return Log.info(message, fields) as Program<void>;
    const asText = chosen === undefined ? terminal || ownConsole : chosen === "text";
    if (asText) return Console.log(toText(entry, color));
    const head = ownConsole ? {} : { time, level: "info", message };
    return Console.log(jsonLine({ ...head, ...entry, traceId }));
  }

  return middleware({ always: true }, (context, next) => {
    if (skip?.(context)) return next;
    // Read now: the address is gone once the client is.
    const { method, path, route, requestId, ip } = context;
    const log = (start: number, { status, clientLeft: left }: Sent) =>
      seq().let("end", Async.now).let("to", () => logging).return((_, { end, to }) => {
        const [time, ms] = [new Date(start).toISOString(), Math.max(0, end - start)];
        const [cancelled, clientLeft] = [status === undefined || undefined, left || undefined];
        return write(
          { time, method, path, route, status, cancelled, clientLeft, ms, requestId, ip },
          to,
        );
      });
    return seq()
      .let(Async.now)
      .do((start) => beforeResponse((sent) => log(start, sent)))
      .return(() => next);
  });
}

/** The ANSI colour of each class of status, from 1xx to 5xx. */
const COLORS = [36, 32, 36, 33, 31];
const FAINT = 2;

function toText({ time, method, path, status, clientLeft, ms }: Entry, color: boolean): string {
  const paint = (code: number, text: string) => color ? `\x1b[${code}m${text}\x1b[0m` : text;
  const outcome = status === undefined
    ? paint(35, "cancelled")
    : paint(COLORS[Math.floor(status / 100) - 1], `${status}`);
  const note = clientLeft ? ` ${paint(35, "client left")}` : "";
  return `${paint(FAINT, time)} ${outcome} ${method} ${path} ${paint(FAINT, `${ms} ms`)}${note}`;
}
