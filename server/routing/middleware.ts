import type { Capability, Needs, Program } from "../../runtime/mod.ts";
import type { AsProgram, Hinted } from "../../runtime/support.ts";
import type { Context } from "../request/context.ts";
import type { Task } from "../lifecycle/background.ts";
import type { Ending } from "../lifecycle/ending.ts";
import type { Reply, Replyable } from "../reply/reply.ts";
import type { Responds } from "./responds.ts";

declare const types: unique symbol;

/** A program around routes, which gives them `Provides` and itself has `Needs`. */
export interface Middleware<out Provides = never, out Needs = never, out Mark = Marked<Provides>> {
  /** @internal */
  readonly [types]: { provides: Provides; needs: Needs; mark: Mark };
}

/**
 * Keeps a middleware that provides nothing from being a subtype of one that does, while it stays
 * assignable. Otherwise `live ? bearerAuth(…) : logger()` would get the type of the first alone.
 * @internal
 */
export type Marked<Provides> = [Provides] extends [never] ? object : { readonly provides?: true };

/**
 * What the option `always` adds to a middleware's type. If it is typed `boolean`, it may be set.
 * @internal
 */
export type Always<Early extends boolean> = true extends Early ? Hinted<"always"> : unknown;

/**
 * Marks middleware that has `security` or `errorStatuses`, which `always` middleware runs ahead of.
 * @internal
 */
export type Refusing<Option = "security"> = [Option & ("security" | "errorStatuses")] extends
  [never] ? unknown
  : Hinted<"refusing">;

/** @internal */
export type AnyMiddleware = Middleware<unknown, unknown>;

/** @internal */
export interface MiddlewareOptions<Provides, Early extends boolean = boolean> {
  /** The capability that it gives `next`, such as `Tenant.spec`. */
  readonly provides?: Provides;
  /**
   * For middleware that only observes or adds headers. It then runs ahead of any that has
   * `security` or `errorStatuses`, wherever it is listed, and also for requests that are refused before
   * routing. So it can use nothing that such middleware provides, nor any that is listed after one.
   */
  readonly always?: Early;
  /** Marks it as authentication, and describes it to OpenAPI. */
  readonly security?: {
    /** The scheme's name in the document. */
    readonly name: string;
    /** An OpenAPI security scheme, such as `{ type: "http", scheme: "bearer" }`. */
    readonly scheme: Readonly<Record<string, unknown>>;
  };
  /** The error statuses it can reply with, for OpenAPI. */
  readonly errorStatuses?: readonly number[];
  /**
   * For middleware that keeps state in the `Store`. It comes back as the function's third argument,
   * numbered from `-2` if others in the app ask for it too, and is alike in every instance.
   */
  readonly id?: string;
}

export type Run = (context: Context, next: Program<Reply>, id: string) => unknown;

/** Called before anything of a request runs, its handlers' setup included. */
export type Observe = (ending: Ending) => void;

export class Layer {
  constructor(
    readonly options: MiddlewareOptions<unknown> & {
      /** The time that it allows, which setting up the handlers must keep to as well. */
      readonly limitMs?: number;
    },
    readonly run: Run,
    readonly observe?: Observe,
    /** If the app lists it, this is called before each of the app's tasks runs. */
    readonly observeTask?: (task: Task) => void,
  ) {}
}

/**
 * Makes a middleware from a function such as a route's. Running `next` runs everything inside, and
 * always yields a `Reply`: errors and defects have become replies by then.
 *
 * ```ts
 * import { middleware } from "@typelang/core/server";
 *
 * const noStore = middleware(function* (_, next) {
 *   const reply = yield* next;
 *   return reply.withHeaders({ "cache-control": "no-store" });
 * });
 * ```
 */
export function middleware<T>(
  run: (context: Context, next: Program<Reply>) => Responds<T, Replyable>,
): Middleware<never, Needs<AsProgram<T>>>;
/**
 * Makes a middleware with options. With `provides`, `next` needs that capability, and routes inside
 * may use it.
 *
 * ```ts
 * import { defineInterface, op, pipe, provide } from "@typelang/core";
 * import { middleware } from "@typelang/core/server";
 *
 * const Tenant = defineInterface("Tenant", { name: op<() => string>() });
 * const byHost = middleware({ provides: Tenant.spec }, ({ url }, next) =>
 *   pipe(next, provide(Tenant.handler({ name: () => url.hostname }))));
 * ```
 */
export function middleware<
  T,
  Provides extends Capability = never,
  Early extends boolean = false,
  Given extends keyof MiddlewareOptions<never> = never,
>(
  options: MiddlewareOptions<Provides, Early> & { readonly [Option in Given]?: unknown },
  run: (context: Context, next: Program<Reply, Provides>, id: string) => Responds<T, Replyable>,
):
  & Middleware<NoInfer<Provides>, Needs<AsProgram<T>>>
  & Always<NoInfer<Early>>
  & Refusing<NoInfer<Given>>;
export function middleware(first: MiddlewareOptions<unknown> | Run, run?: Run): AnyMiddleware {
  const layer = typeof first === "function" ? new Layer({}, first) : new Layer(first, run!);
  return layer as unknown as AnyMiddleware;
}

export function toLayer(value: AnyMiddleware): Layer {
  if (value instanceof Layer) return value;
  const found = typeof value === "function"
    ? "a function; call it, or wrap it in middleware()"
    : typeof value;
  throw new TypeError(`Cannot use a middleware: got ${found}`);
}
