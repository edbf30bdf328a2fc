/** Start-up work: routes and middleware become programs that every request shares. */
import type { Html } from "../../html/html.ts";
import type { Fiber } from "../../runtime/fiber.ts";
import { control, type Untyped } from "../../runtime/instruction.ts";
import type { Context } from "../request/context.ts";
import { BOUNDARY, type ErrorReplies } from "../lifecycle/errors.ts";
import type { Exchange } from "../request/exchange.ts";
import type { AppHandlers } from "../lifecycle/handlers.ts";
import { joinPath } from "./href.ts";
import type { InFlight } from "../lifecycle/in_flight.ts";
import type { Layer, Observe, Run } from "./middleware.ts";
import { type ParsedPattern, parsePattern } from "./pattern.ts";
import type { Problem } from "../reply/problem.ts";
import { GroupNode, RouteNode, type Routes } from "./route.ts";
import { Router } from "./router.ts";
import type { TargetReader } from "../request/target.ts";

/** A route with its full path, and the middleware of its groups. */
export interface PlacedRoute {
  readonly node: RouteNode;
  readonly prefix: string;
  readonly pattern: ParsedPattern;
  readonly layers: readonly Layer[];
}

export interface CompiledRoute extends PlacedRoute {
  /** The route inside all of its middleware. */
  readonly program: Untyped;
  /** Answers other methods on its path: the app's middleware, and its groups' `always` ones. */
  readonly otherMethods: Untyped;
}

export interface Routing {
  readonly routes: readonly CompiledRoute[];
  /** The app's own middleware. */
  readonly layers: readonly Layer[];
  readonly router: Router<CompiledRoute>;
  /** The exchange's refusal inside the app's middleware, which may still find a reply. */
  readonly unmatched: Untyped;
  /** The exchange's refusal inside only the `always` middleware. */
  readonly refused: Untyped;
  /** Undefined unless some middleware is a recorder. */
  readonly observe: Observe | undefined;
}

export interface CompiledApp extends Routing {
  readonly handlers: AppHandlers;
  readonly errors: ErrorReplies;
  readonly errorPage: ((problem: Problem, context: Context) => Html) | undefined;
  readonly onDefect: (error: unknown, context: Context) => void;
  readonly trustedProxies: number;
  readonly targets: TargetReader;
  readonly inFlight: InFlight;
}

function placeRoutes(
  routes: readonly Routes<unknown>[],
  prefix = "",
  layers: readonly Layer[] = [],
): PlacedRoute[] {
  return routes.flatMap((node: unknown) => {
    if (node instanceof GroupNode) {
      return placeRoutes(node.children, prefix + node.prefix, [...layers, ...node.layers]);
    }
    if (!(node instanceof RouteNode)) {
      throw new TypeError(
        `Cannot add a route: expected route(), group() or mount(), got ${typeof node}`,
      );
    }
    const own = node.link.pattern;
    const pattern = prefix === ""
      ? own
      : parsePattern(`${own.method} ${joinPath(prefix, own.path)}`);
    return [{ node, prefix, pattern, layers }];
  });
}

export function compileRoutes(
  routes: readonly Routes<unknown>[],
  layers: readonly Layer[],
): Routing {
  const router = new Router<CompiledRoute>();
  const linked = new Set<RouteNode>();
  const idOf = numbering(layers);
  const compiled = placeRoutes(routes).map((placed) => {
    const route = {
      ...placed,
      program: wrap([...layers, ...placed.layers], placed.node.run, idOf),
      otherMethods: wrap([...layers, ...placed.layers.filter(isAlways)], refusal, idOf),
    };
    router.add(route.pattern, route, route.node.subtree);
    if (!linked.has(route.node)) route.node.link.place(route.prefix);
    linked.add(route.node);
    return route;
  });
  return {
    routes: compiled,
    layers,
    router,
    unmatched: wrap(layers, refusal, idOf),
    refused: wrap(layers.filter(isAlways), refusal, idOf),
    observe: [layers, ...compiled.map((route) => route.layers)].flat().some((l) => l.observe)
      ? observe
      : undefined,
  };
}

function observe(fiber: Fiber, exchange: Exchange): void {
  for (const layer of exchange.app.layers) layer.observe?.(fiber, exchange);
  for (const layer of exchange.endpoint?.value.layers ?? []) layer.observe?.(fiber, exchange);
}

/** Gives each middleware the id that it asks for, numbered in the order of their first listing. */
function numbering(first: readonly Layer[]): (layer: Layer) => string {
  const sharing = new Map<string, Layer[]>();
  const idOf = (layer: Layer) => {
    const { id } = layer.options;
    if (id === undefined) return "";
    const others = sharing.get(id) ?? sharing.set(id, []).get(id)!;
    const place = others.indexOf(layer) + 1 || others.push(layer);
    return place === 1 ? id : `${id}-${place}`;
  };
  first.forEach(idOf);
  return idOf;
}

const isAlways = (layer: Layer) => layer.options.always === true;
const refusal = (exchange: Exchange) => exchange.refusal;

/** Each layer finds its request through the fiber, so `next` is made here and not per request. */
function wrap(
  layers: readonly Layer[],
  run: (exchange: Exchange) => unknown,
  idOf: (layer: Layer) => string,
): Untyped {
  return aheadOfRefusals(layers).reduceRight(
    (next, layer) => control(enterLayer, { run: layer.run, next, id: idOf(layer) }),
    control(enterRoute, run),
  );
}

function enterLayer(
  fiber: Fiber,
  { run, next, id }: { run: Run; next: Untyped; id: string },
): unknown {
  fiber.stack.push(BOUNDARY);
  return run(fiber.scheduler.host as Exchange, next, id);
}

function enterRoute(fiber: Fiber, run: (exchange: Exchange) => unknown): unknown {
  fiber.stack.push(BOUNDARY);
  return run(fiber.scheduler.host as Exchange);
}

/** A preflight has no credentials, and a 401 or a 429 needs CORS headers, however they are listed. */
function aheadOfRefusals(layers: readonly Layer[]): readonly Layer[] {
  const first = layers.findIndex(({ options }) =>
    options.security ?? options.errorStatuses?.length
  );
  if (first < 0) return layers;
  const rest = layers.slice(first);
  return [...layers.slice(0, first), ...rest.filter(isAlways), ...rest.filter((l) => !isAlways(l))];
}
