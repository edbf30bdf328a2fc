/**
 * Effect programs: descriptions of work whose types say what they need and how they fail, and the
 * handlers that run them.
 *
 * ```ts
 * import { Console, fn, stack } from "@typelang/core";
 *
 * const greet = fn(function* (name: string) {
 *   yield* Console.log(`Hello, ${name}`);
 * });
 * await stack(Console.live()).run(greet("world"));
 * ```
 *
 * @module
 */
import { Async, Console, Exception, Http, Log, Random, State, Trace } from "./runtime/mod.ts";
import { Config } from "./schema/text/config.ts";

export * from "./runtime/mod.ts";
export { Config };

/** The built-in effects under one name: `handlers.Console.live` is `Console.live`. */
export const handlers: {
  readonly Async: typeof Async;
  readonly Config: typeof Config;
  readonly Console: typeof Console;
  readonly Exception: typeof Exception;
  readonly Http: typeof Http;
  readonly Log: typeof Log;
  readonly Random: typeof Random;
  readonly State: typeof State;
  readonly Trace: typeof Trace;
} = { Async, Config, Console, Exception, Http, Log, Random, State, Trace };
