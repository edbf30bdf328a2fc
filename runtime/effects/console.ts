import type { Handler, Returned } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { type Recipe, toHandler } from "../kernel/handler.ts";
import type { Operations } from "../kernel/perform.ts";
import { withoutSecrets } from "../redaction/settings.ts";
import type { BuiltIn, Program } from "../types.ts";
import { printLine } from "./output.ts";

/** The need to write lines of text. */
export type Console = BuiltIn<"Console", "log" | "warn" | "error">;

/** @internal */
export interface ConsoleOperations {
  /** Writes a line to standard output. */
  log(message: string): Program<void, Console>;
  /** Writes a warning to standard error. */
  warn(message: string): Program<void, Console>;
  /** Writes an error to standard error. */
  error(message: string): Program<void, Console>;
}

const unary = (name: string) => {
  const call = operation("Console", name, false, "local", "aside");
  return (message: string) => call(message);
};
const op: ConsoleOperations = { log: unary("log"), warn: unary("warn"), error: unary("error") };

const writer = (write: (level: keyof ConsoleOperations, message: string) => void): Operations => ({
  log: (message) => write("log", String(message)),
  warn: (message) => write("warn", String(message)),
  error: (message) => write("error", String(message)),
});

const liveConsole: Recipe = {
  capability: "Console",
  operations: writer(printLine),
};

/**
 * Lines of text, printed or collected.
 *
 * ```ts
 * import { Console, stack } from "@typelang/core";
 *
 * const { logs } = await stack(Console.capture()).run(Console.log("ready")); // ["ready"]
 * ```
 */
export const Console: ConsoleOperations & {
  readonly op: ConsoleOperations;
  readonly spec: Console;
  /** Prints through the global `console`. */
  live(): Handler<Console>;
  /** Prints nothing, and reshapes the result to `{ result, logs }`, with lines of every level. */
  capture(): Handler<Console, never, { result: Returned; logs: string[] }>;
  /** Hands each line to `write`, to send it to a logger of your own. */
  to(write: (level: "log" | "warn" | "error", message: string) => void): Handler<Console>;
} = {
  ...op,
  op,
  spec: { capability: "Console" } as Console,
  live: () => toHandler(liveConsole),
  capture: () =>
    toHandler<string[]>({
      capability: "Console",
      pure: true,
      setup: () => [],
      operations: (logs) => writer((_, message) => void logs.push(message)),
      finish: (result, logs) => ({ result, logs }),
    }),
  to: (write) =>
    toHandler({
      capability: "Console",
      operations: writer((level, message) => void write(level, withoutSecrets(message))),
    }),
};
