/** Error replies: https://www.rfc-editor.org/rfc/rfc9457 for programs, and HTML for people. */
import { escapeText } from "../../html/escape.ts";
import type { Exchange } from "../request/exchange.ts";
import type { HeaderValues } from "./header_list.ts";
import { draft, HTML, html } from "./makers.ts";
import { checkStatus, type Draft, type Reply } from "./reply.ts";

/** What went wrong with a request, in terms that are safe to show to its sender. */
export interface Problem {
  /** The HTTP status. */
  readonly status: number;
  /** The status in words. */
  readonly title: string;
  /** The cause, as a sentence. */
  readonly detail?: string;
  /** For invalid input: each field that is wrong. */
  readonly issues?: readonly {
    readonly in?: "params" | "query" | "headers" | "body";
    readonly path: readonly (string | number)[];
    readonly message: string;
  }[];
  /** For a defect: the id under which it was logged. */
  readonly requestId?: string;
}

const TITLES: Readonly<Record<number, string>> = {
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  408: "Request Timeout",
  409: "Conflict",
  410: "Gone",
  412: "Precondition Failed",
  413: "Content Too Large",
  414: "URI Too Long",
  415: "Unsupported Media Type",
  416: "Range Not Satisfiable",
  422: "Unprocessable Content",
  426: "Upgrade Required",
  428: "Precondition Required",
  429: "Too Many Requests",
  500: "Internal Server Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

/**
 * Replies with an error in the form the client can use: the app's `errorPage` for htmx and
 * browsers, and `application/problem+json` for everyone else.
 *
 * ```ts
 * import { problem, route } from "@typelang/core/server";
 *
 * const book = route("POST /seats/:seat", ({ params }) =>
 *   problem(409, { detail: `Seat ${params.seat} is taken.` }));
 * ```
 */
export function problem(
  status: number,
  options: Partial<Omit<Problem, "status">> & { readonly headers?: HeaderValues } = {},
): Reply<never> {
  const { headers, title = TITLES[status] ?? "Error", ...members } = options;
  return draft(null, undefined, { status: checkStatus(status), headers })
    .withExtras({ problem: { status, title, ...members }, adapt: negotiate });
}

function negotiate(reply: Draft, exchange: Exchange): Draft {
  const { status } = reply;
  let problem = reply.problem!;
  if (problem.status !== status) {
    problem = { ...problem, status, title: TITLES[status] ?? "Error" };
    reply = reply.withExtras({ problem });
  }
  const varied = reply.withHeaders({ vary: "Accept" });
  if (!exchange.htmx.request && !exchange.headers.get("accept")?.includes("text/html")) {
    const body = JSON.stringify({ type: "about:blank", ...problem });
    return varied.withBody(body, "application/problem+json");
  }
  return varied.withBody(page(problem, exchange), HTML).withExtras({ title: problem.title });
}

function page(problem: Problem, exchange: Exchange): string {
  const { errorPage } = exchange.app;
  try {
    if (errorPage !== undefined) {
      return (html(errorPage(problem, exchange)) as Draft).body as string;
    }
  } catch (error) {
    exchange.report(error);
  }
  const tag = (name: string, text?: string) => text ? `<${name}>${escapeText(text)}</${name}>` : "";
  const issues = (problem.issues ?? []).map(({ path, message }) =>
    tag("li", path.length > 0 ? `${path.join(".")}: ${message}` : message)
  ).join("");
  return `<div class="problem" role="alert">${tag("strong", problem.title)}` +
    tag("p", problem.detail) + (issues && `<ul>${issues}</ul>`) +
    tag("p", problem.requestId && `Request id: ${problem.requestId}`) + "</div>";
}
