/** What answers a request in development mode. Any but a direct one from this machine passes by. */
import { fromDeveloper } from "../replay/inspector/access.ts";
import { jobInspector } from "../replay/inspector/jobs/routes.ts";
import { inspector } from "../replay/inspector/routes.ts";
import { recordings } from "../replay/recording/archives.ts";
import type { CompiledApp } from "../../server/app/compiled.ts";
import { createApp, toCompiled } from "../../server/app/create_app.ts";
import { dispatch } from "../../server/app/dispatch.ts";
import type { Front } from "../../server/app/serve.ts";
import { prefersHtml } from "../../server/request/accept.ts";
import { Exchange } from "../../server/request/exchange.ts";
import { compileRoutes } from "../../server/routing/compile.ts";
import type { Board } from "./board.ts";
import { SCRIPT, STYLE } from "./browser.ts";
import { isDirectLoopback } from "./loopback.ts";
import { JOBS, PREFIX, RECORDINGS } from "./places.ts";
import { withScript } from "./script_tag.ts";
import { pageView } from "./views.ts";
import { Visit } from "./visit.ts";

const POLICY = "default-src 'self'; img-src data:; frame-ancestors 'self'";

export function frontOf(app: CompiledApp, board: Board, project: string): Front["answer"] {
  const folder = recordings.folder(`${project}/${RECORDINGS}`);
  const routes = [inspector({ recordings: folder, prefix: `${PREFIX}/inspector` })];
  const tools = { ...toCompiled(createApp({ routes })), inFlight: app.inFlight };
  // These pages need the app's handlers and jobs, and none of its routes or middleware.
  const jobs = app.jobs && { ...app, ...compileRoutes([jobInspector({ prefix: JOBS })], [], {}) };

  return async (request, connection) => {
    const asked = new Exchange(app, request, connection);
    if (asked.malformed !== undefined || !isDirectLoopback(asked)) {
      return await dispatch(app, request, connection);
    }
    fromDeveloper.add(request);
    if (asked.path === `${PREFIX}/script.js`) return own(SCRIPT, "text/javascript");
    if (asked.path === `${PREFIX}/style.css`) return own(STYLE, "text/css");
    if (asked.path === `${PREFIX}/socket`) return connect(asked, board);
    if (jobs && `${asked.path}/`.startsWith(`${JOBS}/`)) {
      return await dispatch(jobs, request, connection);
    }
    if (asked.path.startsWith(`${PREFIX}/`)) {
      // The inspector replays against the app of its request, which must be the user's.
      return await dispatch(tools, request, connection, ({ exchange }) => {
        Object.assign(exchange, { app });
      });
    }

    const page = opensPage(asked);
    const { version } = board;
    const visit = new Visit(app, board, project, folder);
    const { response, defects } = await visit.answer(request, connection, page);
    if (!page) return response;
    if (defects === undefined) return withScript(response, asked, version);
    await response.body?.cancel();
    const shown = own(`${pageView(defects)}`, "text/html", response.status);
    shown.headers.set("content-security-policy", POLICY);
    return withScript(shown, asked, version);
  };
}

function own(body: string, type: string, status = 200): Response {
  const headers = { "content-type": `${type}; charset=utf-8`, "cache-control": "no-store" };
  return new Response(body, { status, headers });
}

/** Any site may open a socket to this machine, and the notices quote source code. */
function connect({ request, headers }: Exchange, board: Board): Response {
  const ours = URL.parse(headers.get("origin") ?? "")?.host === headers.get("host");
  if (!ours || headers.get("upgrade")?.toLowerCase() !== "websocket") {
    return own("This is a WebSocket for the app's own pages.", "text/plain", 403);
  }
  const { socket, response } = Deno.upgradeWebSocket(request);
  board.join(socket);
  return response;
}

/** Whether the reply will be a document of its own, and not go to htmx or to a script. */
function opensPage({ method, headers }: Exchange): boolean {
  const byHtmx = headers.has("hx-request") || headers.has("hx-history-restore-request");
  return method !== "HEAD" && !byHtmx && prefersHtml(headers.get("accept")) &&
    /^(?:document|iframe)$/.test(headers.get("sec-fetch-dest") ?? "document");
}
