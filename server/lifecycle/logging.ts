/** What the server itself writes to the app's log. */
import { control, defaultLog, type Fiber, logNow, toRecipe } from "../../runtime/kernel.ts";
import { Console, Log, type Program } from "../../runtime/mod.ts";
import { otel, spanOf } from "../../runtime/support.ts";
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
  logNow(fiber, "error", `Defect in ${work}`, { error }, context);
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

const LIVE_CONSOLE = toRecipe(Console.live());

export const logging: Program<Logging> = control((fiber): Logging => {
  const ownConsole = fiber.handler("Console")?.recipe !== LIVE_CONSOLE;
  // A recorder must see each line as a step, and OpenTelemetry makes a record of each write.
  const watched = ownConsole || fiber.observer !== undefined || otel !== undefined;
  const { app } = fiber.scheduler.host as { app?: { readonly seesExit?: boolean } };
  return {
    ownLog: (fiber.handler(Log.spec.capability)?.recipe ?? defaultLog) !== defaultLog,
    ownConsole,
    mayHold: !watched && app?.seesExit === true,
    traceId: spanOf(fiber)?.spanContext().traceId,
  };
});
