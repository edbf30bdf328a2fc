/**
 * Effect programs: descriptions of work whose types say what they need and how they fail, and the
 * handlers that run them.
 *
 * ```ts
 * import { Console, seq, stack } from "@typelang/core";
 *
 * const greet = (name: string) => seq().do(() => Console.log(`Hello, ${name}`)).return(() => name);
 * await stack(Console.live()).run(greet("world"));
 * ```
 *
 * @module
 */
export { Async, type Timeout } from "./effects/async.ts";
export { Config } from "./effects/config.ts";
export { Console } from "./effects/console.ts";
export { Exception } from "./effects/exception.ts";
export { handlers } from "./effects/handlers.ts";
export { Http, type HttpError, type HttpResponse } from "./effects/http.ts";
export { Log } from "./effects/log.ts";
export { Random } from "./effects/random.ts";
export { State } from "./effects/state.ts";
export { Trace } from "./effects/trace.ts";
export { fn, gen } from "./gen.ts";
export { type Handler, provide, type Returned } from "./handler.ts";
export { defer } from "./instruction.ts";
export { defineInterface, fallible, type Interface, op } from "./interface.ts";
export { match } from "./match.ts";
export { par } from "./par.ts";
export { pipe } from "./pipe.ts";
export { ensuring, Resource, uninterruptible } from "./resource.ts";
export { err, ok, type Option, option, type Result } from "./result.ts";
export { Secret } from "./secret.ts";
export { Semaphore } from "./semaphore.ts";
export { type Seq, seq } from "./seq.ts";
export { type Stack, stack } from "./stack.ts";
export { type Overflow, Stream } from "./stream/stream.ts";
export type { Capability, Eff, Exit, Needs, Program, Step, Yields } from "./types.ts";
