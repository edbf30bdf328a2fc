/** Start-up work: routes and middleware become programs that every request shares. */
import {
  chain,
  control,
  type Fiber,
  type Halt,
  runnable,
  Unhandled,
  type Untyped,
} from "../../runtime/kernel.ts";
import { preview } from "../../schema/preview.ts";
import { inMemory } from "../../storage/store/made.ts";
import { Boundary } from "../lifecycle/boundary.ts";
import { Ending } from "../lifecycle/ending.ts";
import type { Limits } from "../request/body/limits.ts";
import { checkParams } from "./check_options.ts";
import { Layer, type Observe, type Run } from "./middleware.ts";
import { namesOf, type ParsedPattern, parsePattern, parsePrefix, underPrefix } from "./pattern.ts";
import { GroupNode, RouteNode, type Routes } from "./route.ts";
import { Router } from "./router.ts";

/** A route with its full path, and the middleware of its groups. */
export interface PlacedRoute {
  readonly node: RouteNode;
  readonly prefix: string;
  readonly pattern: ParsedPattern;
  readonly layers: readonly Layer[];
}

/** A route or a refusal inside its middleware. */
export interface Pipeline {
  readonly program: Untyped;
  /** The shortest time that any of that middleware allows. */
  readonly limitMs: number;
  readonly observers: readonly Observe[];
  /** Whether it goes on when its client leaves, or undefined to do as the app does. */
  readonly finishes?: boolean;
}

export interface CompiledRoute extends PlacedRoute {
  readonly limits: Partial<Limits> | undefined;
  readonly pipeline: Pipeline;
  /** Answers other methods on its path: the app's middleware, and its groups' `always` ones. */
  readonly otherMethods: Pipeline;
}

/** @internal */
export interface PathOptions {
  /**
   * The path that the whole app lives under, such as `/shop`. Patterns and `path` leave it out, and
   * `href` and redirects add it.
   *
   * Anything else gets 404, so a proxy must pass the path on whole. The base is added to an address
   * that starts with one slash, in `Location` or in htmx's headers, unless it has the base already.
   * `/shop/cart` is taken to have it, unless the app has the route `/shop/cart` and not `/cart`. If
   * it has both, redirect with `href`. To leave the app, redirect to a full URL. Cookies keep the
   * path `/`.
   */
  readonly basePath?: string;
  /**
   * With `"redirect"`, a path that has no route is redirected if adding or dropping its last slash
   * gives one. The default, `"strict"`, answers 404. The redirect keeps the query. It is a 301 for
   * GET and HEAD, and otherwise a 308, so that a body is sent again.
   */
  readonly trailingSlash?: "strict" | "redirect";
}

export interface Routing extends Required<PathOptions> {
  readonly routes: readonly CompiledRoute[];
  /** The app's own middleware. */
  readonly layers: readonly Layer[];
  readonly router: Router<CompiledRoute>;
  /** The request's refusal inside the app's middleware, which may still find a reply. */
  readonly unmatched: Pipeline;
  /** The request's refusal inside only the `always` middleware. */
  readonly refused: Pipeline;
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
    const pattern = underPrefix(prefix, node.link.pattern);
    checkParams(node.options, pattern);
    return [{ node, prefix, pattern, layers }];
  });
}

export function compileRoutes(
  routes: readonly Routes<unknown>[],
  layers: readonly Layer[],
  { basePath: written = "", trailingSlash = "strict" }: PathOptions,
): Routing {
  const basePath = parsePrefix(written);
  if (namesOf(parsePattern(`ALL ${basePath}/`).segments).length > 0) {
    throw new TypeError(`Cannot create the app: basePath has a parameter in "${written}"`);
  }
  if (trailingSlash !== "strict" && trailingSlash !== "redirect") {
    const cause = `trailingSlash must be "strict" or "redirect", got ${preview(trailingSlash)}`;
    throw new TypeError(`Cannot create the app: ${cause}`);
  }
  const router = new Router<CompiledRoute>();
  const linked = new Set<RouteNode>();
  const idOf = numbering(layers);
  const compiled = placeRoutes(routes).map((placed) => {
    const { run, options: { limits, onDisconnect } } = placed.node;
    const route = {
      ...placed,
      limits,
      pipeline: wrap([...layers, ...placed.layers], run, idOf, onDisconnect),
      otherMethods: wrap([...layers, ...placed.layers.filter(isAlways)], refusal, idOf),
    };
    router.add(route.pattern, route, route.node.subtree);
    if (!linked.has(route.node)) route.node.link.place(basePath + route.prefix);
    linked.add(route.node);
    return route;
  });
  const unmatched = wrap(layers, refusal, idOf);
  return {
    basePath,
    trailingSlash,
    routes: compiled,
    layers,
    router,
    unmatched,
    refused: { ...wrap(alwaysOnly(layers), refusal, idOf), observers: unmatched.observers },
  };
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
const REFUSAL = control((fiber) => Ending.of(fiber).refusal);
const refusal = () => REFUSAL;

/** One that asks for what the others would have provided is passed over, and the refusal stands. */
function alwaysOnly(layers: readonly Layer[]): Layer[] {
  const provider = layers.findIndex((layer) => !isAlways(layer) && layer.options.provides);
  return layers.flatMap((layer, index) => {
    if (!isAlways(layer)) return [];
    if (provider < 0 || index < provider) return [layer];
    const run: Run = (context, next, id) =>
      chain(control(() => runnable(layer.run(context, next, id))), {
        resume: (reply) => reply,
        unwind: (halt: Halt) =>
          halt.a.tag === "Defect" && halt.a.error instanceof Unhandled ? next : halt,
      });
    return [new Layer(layer.options, run)];
  });
}

/** Each layer finds its request through the fiber, so `next` is made here and not per request. */
function wrap(
  layers: readonly Layer[],
  run: RouteNode["run"],
  idOf: (layer: Layer) => string,
  onDisconnect?: "cancel" | "finish",
): Pipeline {
  return {
    program: aheadOfRefusals(layers).reduceRight(
      (next, layer) => control(enterLayer, { run: layer.run, next, id: idOf(layer) }),
      control(enterRoute, run),
    ),
    limitMs: layers.reduce(
      (least, { options }) => Math.min(least, options.limitMs ?? least),
      Infinity,
    ),
    observers: layers.flatMap((layer) => layer.observe ?? []),
    finishes: onDisconnect === undefined ? undefined : onDisconnect === "finish",
  };
}

function enterLayer(
  fiber: Fiber,
  { run, next, id }: { run: Run; next: Untyped; id: string },
): unknown {
  fiber.stack.push(new Boundary(fiber));
  const { exchange } = fiber.scheduler.host as Ending;
  const before = inMemory.made;
  const step = run(exchange, next, id);
  if (inMemory.made !== before) refuseIfRemade(() => run(exchange, next, id));
  return runnable(step);
}

/** A middleware may keep a store for each tenant. If it does, it makes no other when it is asked again. */
function refuseIfRemade(askAgain: () => unknown): void {
  const before = inMemory.made;
  askAgain();
  if (inMemory.made === before) return;
  throw new TypeError(
    "Cannot use a new, empty Store or Topics in memory for each request: " +
      "make the handler once, outside the middleware",
  );
}

function enterRoute(fiber: Fiber, run: RouteNode["run"]): unknown {
  fiber.stack.push(new Boundary(fiber));
  return run((fiber.scheduler.host as Ending).exchange);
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
