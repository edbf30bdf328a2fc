import { Async, Console, seq } from "../runtime/mod.ts";
import { beforeResponse, type Sent } from "../server/hooks.ts";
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
 * Writes a line to `Console` for each request, with the status that is sent after its commit, or
 * when it is cancelled. Query strings and headers are never written, since they hold secrets, and
 * the path stays percent-encoded.
 *
 * ```ts
 * import { logger } from "@typelang/core/middleware";
 *
 * const forProduction = logger({ format: "json", skip: ({ path }) => path === "/health" });
 * ```
 */
export function logger(options: {
  /** `text` for people, which is the default, or `json` for one object a line. */
  readonly format?: "text" | "json";
  /** Whether text has colours. The default is true on a terminal, unless `NO_COLOR` is set. */
  readonly color?: boolean;
  /** Leaves out the requests for which it holds. */
  readonly skip?: (context: Context) => boolean;
} = {}): Middleware<never, Console | Async> {
  const { format = "text", color = !Deno.noColor && Deno.stdout.isTerminal(), skip } = options;
  if (format !== "text" && format !== "json") {
    throw new TypeError(`Cannot set up logger: format must be "text" or "json", got "${format}"`);
  }
  const toLine = (entry: Entry) => format === "json" ? JSON.stringify(entry) : toText(entry, color);

  return middleware({ always: true }, (context, next) => {
    if (skip?.(context)) return next;
    // Read now: the address is gone once the client is.
    const { method, path, route, requestId, ip } = context;
    const log = (start: number, { status, clientLeft: left }: Sent) =>
      seq().let(Async.now).return((end) => {
        const [time, ms] = [new Date(start).toISOString(), Math.max(0, end - start)];
        const [cancelled, clientLeft] = [status === undefined || undefined, left || undefined];
        return Console.log(
          toLine({ time, method, path, route, status, cancelled, clientLeft, ms, requestId, ip }),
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
