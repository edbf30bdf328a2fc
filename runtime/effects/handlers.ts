import { Async } from "./async.ts";
import { Config } from "./config.ts";
import { Console } from "./console.ts";
import { Exception } from "./exception.ts";
import { Http } from "./http.ts";
import { Log } from "./log.ts";
import { Random } from "./random.ts";
import { State } from "./state.ts";
import { Trace } from "./trace.ts";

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
