/** What the server itself writes to the app's log. */
import {
  control,
  defaultLog,
  type Fiber,
  findHandler,
  liveConsole,
  logEntry,
  logOf,
  traceIdOf,
  type Writer,
} from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import { type LogEntry, otel } from "../../runtime/support.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";

/** What a context that stands in for a request is doing, in plain words. */
export const standsFor: WeakMap<Context, string> = new WeakMap();

/** Writes one entry to the `Log` of `fiber`, or to the default one if that throws. */
export function logDefect(
  error: unknown,
  context: Context,
  fiber = (context as Exchange).fiber,
): void {
  const work = standsFor.get(context) ??
    `${context.method} ${context.path} (request ${context.requestId})`;
  writeTo(logOf(fiber), logEntry("error", `Defect in ${work}`, { error }, fiber, context));
}

export function writeTo(log: Writer, entry: LogEntry): void {
  try {
    log.write(entry);
  } catch {
    defaultLog.write(entry);
  }
}

/** Hands a defect to the app's `onDefect`, and tells the default one whose `Log` to use. */
export function reportDefect(error: unknown, exchange: Exchange, fiber: Fiber): void {
  if (exchange.app.onDefect === logDefect) logDefect(error, exchange, fiber);
  else exchange.report(error);
}

export interface Logging {
  /** Whether the app has put a handler of its own in place of the default. */
  readonly ownLog: boolean;
  readonly ownConsole: boolean;
  /** Whether a line may go to `printSoon` in place of `Console`. */
  readonly mayHold: boolean;
  readonly traceId: string | undefined;
}

export const logging: Program<Logging> = control((fiber): Logging => {
  const ownConsole = findHandler(fiber, "Console")?.recipe !== liveConsole;
  // A recorder must see each line as a step, and OpenTelemetry makes a record of each write.
  const watched = ownConsole || fiber.observer !== undefined || otel !== undefined;
  const { app } = fiber.scheduler.host as { app?: { readonly seesExit?: boolean } };
  return {
    ownLog: logOf(fiber) !== defaultLog,
    ownConsole,
    mayHold: !watched && app?.seesExit === true,
    traceId: traceIdOf(fiber),
  };
});
