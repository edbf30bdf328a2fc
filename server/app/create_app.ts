import type { Html } from "../html/html.ts";
import { defaultLog, toHandler, toRecipe } from "../../runtime/kernel.ts";
import { Async, Console, type Program, Random, Trace } from "../../runtime/mod.ts";
import {
  type AnyHandler,
  countInRange,
  type Errors,
  type Failure,
  type Refuse,
} from "../../runtime/support.ts";
import { Config } from "../../schema/text/config.ts";
import type { JobNeeds, ListedJob, Unlisted } from "../../storage/jobs/host.ts";
import { memoryStore } from "../../storage/store/memory.ts";
import { memoryTopics } from "../../storage/topics/hub.ts";
import type {
  AppFailures,
  AppProblems,
  AsWritten,
  CheckedRoutes,
  Defaults,
  Listed,
  Provided,
  ReplyNeeds,
  WithTag,
} from "./types.ts";
import type { Setup, SetupProblems, Swapped } from "./swaps.ts";
import { compileRoutes, type PathOptions } from "../routing/compile.ts";
import { checkOnDisconnect } from "../routing/check_options.ts";
import type { CompiledApp } from "./compiled.ts";
import type { Context } from "../request/context.ts";
import { withDefaultStore } from "./default_store.ts";
import { dispatch, lateReply } from "./dispatch.ts";
import { Lifetime } from "./lifetime.ts";
import { appsByFetch, Background, resultOf, startTask } from "../lifecycle/background.ts";
import { DEFAULT_REPLIES } from "../lifecycle/errors.ts";
import { listJobs } from "../lifecycle/job_list.ts";
import { logDefect } from "../lifecycle/logging.ts";
import type { ShutdownOptions } from "../lifecycle/shutdown.ts";
import type { Connection } from "../request/exchange.ts";
import { AppHandlers } from "../lifecycle/handlers.ts";
import { InFlight } from "../lifecycle/in_flight.ts";
import { type AnyMiddleware, toLayer } from "../routing/middleware.ts";
import type { Problem } from "../reply/problem_details.ts";
import type { Replying } from "../reply/reply.ts";
import type { RouteList, RouteNeeds } from "../routing/route.ts";
import type { ThroughApp } from "../routing/through.ts";
import { serve, type ServeOptions, type Server } from "./serve.ts";
import { wantsPrefix } from "../request/mounted.ts";
import { TargetReader } from "../request/target.ts";

/**
 * Compiled routes with their middleware and handlers. `export default app` suits `deno serve`.
 * `Provides` is what its own handlers provide, which `run` can use. `await using` closes it.
 */
export interface App<Provides = never, _Setup = unknown> extends AsyncDisposable {
  /** Answers one request, with no socket. Aborting the request's signal cancels it. */
  fetch(request: Request, connection?: Connection): Promise<Response>;
  /** Listens, and shuts down gracefully on SIGINT or SIGTERM. */
  serve(options?: ServeOptions): Server;
  /**
   * The same app with these handlers in place of those of the same capabilities. It opens and
   * closes the `perApp` handlers that are left for itself. It does not compile if they lack a
   * handler, or can fail with a tag that `errors` does not map.
   */
  with<Swaps extends readonly AnyHandler[], S = unknown>(
    this: App<never, S> | void,
    ...handlers: Swaps & Refuse<SetupProblems<Swapped<S, Swaps>>>
  ): App<Provides | Provided<Swaps>, Swapped<S, Swaps>>;
  /**
   * Runs a program under the app's handlers, as a script or a seed does. It rejects with a defect,
   * or with an `Error` whose `cause` is the typed error.
   */
  run<A>(program: Runnable<A, Provides | Defaults | Failure<unknown>>): Promise<A>;
  /** Resolves when no background work is left, such as `afterReply` or a 504's cleanup. */
  idle(): Promise<void>;
  /**
   * Stops its servers, waits for requests and background work, and closes the `perApp` handlers.
   * It rejects if something was cut off or could not be closed. A later use opens the app again.
   */
  close(options?: ShutdownOptions): Promise<void>;
}

/** @internal */
export type AppOf<R, Ms, Hs, Mapped, Replies> = App<
  Provided<Hs>,
  Setup<R | ReplyNeeds<Replies, AppFailures<R, Hs>, Ms>, Hs, [], Mapped>
>;

/** @internal */
export type Runnable<A, R> =
  | Program<A, R>
  | (() => Program<A, R> | Generator<Program<unknown, R>, A, never>);

/** @internal */
export interface AppOptions<RoutesOrProblems, Ms, Hs, E, Mapped extends string, Js = never>
  extends PathOptions {
  /** Routes, groups and mounts, in any order. */
  readonly routes: RoutesOrProblems;
  /** Runs around every request, outermost first, whether or not a route matches. */
  readonly middleware?: Ms;
  /** Outermost first, or a function that picks them for each request. Result shapes are ignored. */
  readonly handlers?: Hs | ((context: Context) => Hs);
  /** The jobs that it enqueues. It runs them while it serves. */
  readonly jobs?: Js;
  /**
   * The reply to each tag that a route, a middleware or a handler can fail with. An error of your
   * own that is tagged `BadRequest` or `ParseError` needs one, unless it has the same fields as the
   * framework's.
   */
  readonly errors?: {
    readonly [Tag in Mapped]: (
      error: NoInfer<WithTag<E, Tag>>,
      context: Context,
    ) => Replying<unknown>;
  };
  /** The HTML of every `problem`, 404 and 500 among them, for browsers and htmx. */
  readonly errorPage?: (problem: Problem, context: Context) => Html;
  /**
   * A CSS selector. htmx puts error fragments inside that element, and leaves the request's own
   * target as it is. A form that is shown again with 422 still replaces its target. So does a
   * `fallback`'s view, a reply with its own `retarget` or `reswap`, and under htmx 4 any reply to
   * `Deferred`. `hx-select` applies neither to what goes there nor to any `problem`, and under htmx
   * 4 such an error arrives in a `<div>`.
   */
  readonly errorTarget?: string;
  /** Gets each defect, once. The default writes it to the `Log`. */
  readonly onDefect?: (error: unknown, context: Context) => void;
  /**
   * How many proxies of yours stand between clients and the app. With the default, 0,
   * `X-Forwarded-For`, `X-Forwarded-Proto` and `X-Request-Id` are ignored.
   */
  readonly trustedProxies?: number;
  /**
   * What happens when a client leaves before it has its reply. By default, `"finish"`, requests of
   * every method but GET, HEAD and OPTIONS run to their end and commit.
   */
  readonly onDisconnect?: "cancel" | "finish";
}

/**
 * Compiles an app. It does not type-check while a route needs a capability that nothing provides,
 * or can fail with a tag that `errors` does not map. `Console`, `Async`, `Random`, `Trace`,
 * `Config`, `Log`, and an in-memory `Store` and `Topics` are provided.
 *
 * ```ts
 * import { createApp, route, text } from "@typelang/core/server";
 *
 * const app = createApp({ routes: [route("GET /", () => text("Hello"))] });
 * const response = await app.fetch(new Request("http://localhost/"));
 * await response.text(); // "Hello"
 * ```
 */
export function createApp<
  Rs extends RouteList,
  const Ms extends readonly AnyMiddleware[] = [],
  const Hs extends readonly AnyHandler[] = never,
  Mapped extends string = never,
  Given extends keyof AppOptions<never, never, never, never, never> = never,
  WrittenMs = unknown,
  WrittenHs = unknown,
  Replies = unknown,
  Js extends readonly ListedJob[] = [],
>(
  // `Given` tells handlers that were left out from a function whose result is not inferred yet.
  options:
    & { readonly [Key in Given]?: unknown }
    & AsWritten<"middleware", WrittenMs>
    & AsWritten<"handlers", WrittenHs>
    & AsWritten<"errors", Replies>
    & AppOptions<
      CheckedRoutes<
        Rs,
        [Hs, "handlers"] extends [never, Given] ? never
          :
            | AppProblems<
              Rs,
              ThroughApp<Listed<Ms, WrittenMs>, RouteNeeds<Rs>> | JobNeeds<Js>,
              Ms,
              Listed<Hs, WrittenHs>,
              unknown extends Replies ? Mapped : undefined extends Replies ? never : Mapped,
              Replies
            >
            | Unlisted<ThroughApp<Ms, RouteNeeds<Rs>> | JobNeeds<Js>, Js>
      >,
      Ms,
      Hs,
      Errors<AppFailures<ThroughApp<Ms, RouteNeeds<Rs>>, Hs>>,
      Mapped,
      Js
    >,
): NoInfer<
  AppOf<ThroughApp<Ms, RouteNeeds<Rs>> | JobNeeds<Js>, Ms, Listed<Hs, WrittenHs>, Mapped, Replies>
> {
  const { middleware = [], handlers = [], errorPage, onDefect = logDefect, trustedProxies = 0 } =
    options;
  countInRange("create the app", "trustedProxies", trustedProxies, 0, Number.MAX_SAFE_INTEGER);
  if (options.errorTarget !== undefined && !/^\P{Cc}+$/u.test(options.errorTarget)) {
    throw new TypeError("Cannot create the app: errorTarget must be a CSS selector, on one line");
  }
  checkOnDisconnect(options.onDisconnect, "create the app");
  const defaults = [
    toHandler(defaultLog),
    Trace.live(),
    Random.live(),
    Console.live(),
    Async.live(),
    Config.live(),
    memoryStore(),
    memoryTopics(),
  ];
  const routing = compileRoutes(options.routes as Rs, middleware.map(toLayer), options);
  const inner: CompiledApp = {
    ...routing,
    handlers: new AppHandlers(defaults.map(toRecipe), withDefaultStore(handlers, routing)),
    errors: new Map(Object.entries({ ...DEFAULT_REPLIES, ...options.errors })),
    errorPage,
    errorTarget: options.errorTarget,
    onDefect,
    trustedProxies,
    finishes: options.onDisconnect !== "cancel",
    lateReply(exchange) {
      return lateReply(this, exchange);
    },
    targets: new TargetReader(),
    inFlight: new InFlight(),
    background: new Background(),
    jobs: listJobs(options.jobs),
    observeTask: (task) => inner.layers.forEach((layer) => layer.observeTask?.(task)),
  };
  inner.jobs?.declare(inner);
  return toApp(inner);
}

const compiled = new WeakMap<App, CompiledApp>();

let onApp: ((inner: CompiledApp) => void) | undefined;

/** Calls `make`, and gives `see` each app that it makes before it returns. A simulation uses it. */
export function seeingApps<T>(make: () => T, see: (inner: CompiledApp) => void): T {
  const outer = onApp;
  onApp = see;
  try {
    return make();
  } finally {
    onApp = outer;
  }
}

export function toApp<Provides = never>(inner: CompiledApp): App<Provides> {
  onApp?.(inner);
  const lifetime = new Lifetime(inner);
  const app: App<Provides> = {
    fetch(request, connection) {
      // Under `deno serve`, or mounted, a request over a socket is the first sign that it serves.
      if (inner.jobs && connection && "completed" in connection && !lifetime.closing) {
        inner.jobs.ensureStarted(inner);
      }
      return Promise.resolve(dispatch(inner, request, connection));
    },
    serve: (options = {}) => serve(inner, lifetime, options),
    with: (...handlers) =>
      toApp({
        ...inner,
        handlers: inner.handlers.with(handlers),
        inFlight: new InFlight(),
        background: new Background(),
      }),
    run: (program) =>
      resultOf(startTask(inner, program, { name: "app.run" }), "Cannot run the program") as never,
    idle: () => inner.background.idle(),
    close: (options) => lifetime.close(options),
    [Symbol.asyncDispose]: () => lifetime.close(),
  };
  if (inner.basePath !== "") wantsPrefix.add(app.fetch);
  compiled.set(app, inner);
  appsByFetch.set(app.fetch, inner);
  return app;
}

/** The inside of an app, for OpenAPI and replay. */
export function toCompiled(app: App): CompiledApp {
  const inner = compiled.get(app);
  if (inner === undefined) throw new TypeError("Cannot use the app: it was not made by createApp");
  return inner;
}
