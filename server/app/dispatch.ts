/** The start of a request: find its program and run it. `Ending` tells the rest. */
import { bindAll, chain, control } from "../../runtime/kernel.ts";
import { otel } from "../../runtime/support.ts";
import { Boundary } from "../lifecycle/boundary.ts";
import { setUpWithin } from "../lifecycle/deadline.ts";
import { Ending } from "../lifecycle/ending.ts";
import { isSafe, MAY_STAND } from "../lifecycle/retry_advice.ts";
import { empty } from "../reply/makers.ts";
import { problem } from "../reply/problem.ts";
import { redirect } from "../reply/redirect.ts";
import type { Reply } from "../reply/reply.ts";
import { type Connection, Exchange } from "../request/exchange.ts";
import type { Pipeline } from "../routing/compile.ts";
import type { CompiledApp } from "./compiled.ts";
import { nameSpan } from "./span.ts";

/** `watch` gets the request before anything of it runs, and before any observer. */
export function dispatch(
  app: CompiledApp,
  request: Request,
  connection: Connection | undefined,
  watch?: (ending: Ending) => void,
): Response | Promise<Response> {
  const ending = new Ending(app, new Exchange(app, request, connection), app.handlers.shared);
  const pipeline = findPipeline(app, ending);
  const { method } = ending.exchange;
  ending.finishes = pipeline.finishes ?? (app.finishes && !isSafe(method));
  watch?.(ending);
  if (app.observe !== undefined) app.observe(ending);
  else if (pipeline.observers.length > 0) pipeline.observers.forEach((observe) => observe(ending));
  return ending.run(
    app.handlers.perRequest ? withHandlers(app, ending, pipeline) : pipeline.program,
  );
}

/**
 * The 504 for a request that has timed out and is slow to stop. It passes the `always` middleware,
 * which adds CORS headers and the like. The request itself is logged when it ends.
 */
export function lateReply(app: CompiledApp, exchange: Exchange): Response | Promise<Response> {
  const { fiber } = exchange;
  const standIn = new Ending(app, exchange, app.handlers.shared);
  standIn.beforeResponse = () => {};
  const detail = "The request took too long.";
  standIn.refusal = isSafe(exchange.method)
    ? problem(504, { detail })
    : problem(504, { detail: `${detail} ${MAY_STAND}`, mayStand: true });
  exchange.fiber = fiber;
  return standIn.run(app.refused.program);
}

/** The matching route inside its middleware, or a refusal inside the middleware that applies. */
function findPipeline(app: CompiledApp, ending: Ending): Pipeline {
  const { exchange } = ending;
  const { method, malformed } = exchange;
  if (malformed !== undefined) {
    ending.refusal = problem(400, { detail: malformed });
    return app.refused;
  }
  if (app.basePath !== "" && !exchange.enterBase()) {
    ending.refusal = unknownPath(exchange);
    return app.refused;
  }

  const { path } = exchange;
  const captures: string[] = [];
  const endpoint = app.router.find(method, path, captures);
  if (endpoint !== undefined) {
    exchange.matched(endpoint, captures);
    if (otel !== undefined) nameSpan(ending, endpoint.value);
    return endpoint.value.pipeline;
  }

  const methods = app.router.methods(path);
  if (methods.length === 0) {
    ending.refusal = slashRedirect(app, exchange) ?? unknownPath(exchange);
    return app.unmatched;
  }
  // https://www.rfc-editor.org/rfc/rfc9110#section-15.5.6
  const headers = { allow: [...new Set([...methods, "OPTIONS"])].join(", ") };
  ending.refusal = method === "OPTIONS" ? empty({ headers }) : problem(405, { headers });
  const asked = exchange.headers.get("access-control-request-method") ?? "";
  const neighbour = methods.includes(asked) ? asked : methods[0];
  return app.router.find(neighbour, path, [])!.value.otherMethods;
}

function unknownPath({ method, path }: Exchange): Reply {
  // Deno gives `OPTIONS *`, which asks about the server as a whole, the path `/*`.
  if (method === "OPTIONS" && path === "/*") return empty();
  return problem(404, { detail: "Nothing is at this address." });
}

/** No pattern matches a path that starts with two slashes, so this never leads to another host. */
function slashRedirect(app: CompiledApp, exchange: Exchange): Reply | undefined {
  const { method, path, search } = exchange;
  if (app.trailingSlash === "strict" || path === "/") return undefined;
  const other = (path: string) => path.endsWith("/") ? path.slice(0, -1) : `${path}/`;
  if (app.router.methods(other(path)).length === 0) return undefined;
  const status = method === "GET" || method === "HEAD" ? 301 : 308;
  return redirect(other(exchange.outerPath) + (search && `?${search}`), { status });
}

/** If a handler cannot be set up, its error's reply still gets logged and gets its CORS headers. */
function withHandlers(app: CompiledApp, ending: Ending, { program, limitMs }: Pipeline): unknown {
  const install = control((fiber) =>
    app.handlers.install(
      fiber,
      ending.exchange,
      limitMs === Infinity
        ? undefined
        : (fiber, recipes) =>
          bindAll(fiber, recipes.map((each) => setUpWithin(limitMs, each, ending))),
    )
  );
  return chain(install, {
    resume: () => program,
    unwind: (halted, fiber) =>
      chain(chain(halted, new Boundary(fiber)), (reply) => {
        ending.refusal = reply;
        return app.refused.program;
      }),
  });
}
