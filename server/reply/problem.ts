/** Error replies: https://www.rfc-editor.org/rfc/rfc9457 for programs, and HTML for people. */
import { escapeText } from "../html/escape.ts";
import { prefersHtml } from "../request/accept.ts";
import type { HeaderValues } from "./header_list.ts";
import { draft, HTML, html } from "./makers.ts";
import { type Problem, TITLES } from "./problem_details.ts";
import { checkStatus, type Draft, type Recipient, type Reply } from "./reply.ts";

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
  options: Partial<Omit<Problem, "status">> & {
    /** Headers to set. The default is none. */
    readonly headers?: HeaderValues;
  } = {},
): Reply<never> {
  const { headers, title = TITLES[status] ?? "Error", ...members } = options;
  return draft(null, undefined, { status: checkStatus(status), headers })
    .withExtras({ problem: { status, title, ...members }, adapt: inAcceptedForm });
}

function inAcceptedForm(reply: Draft, recipient: Recipient): Draft {
  const { exchange } = recipient;
  const { status } = reply;
  let problem = reply.problem!;
  if (problem.status !== status) {
    problem = { ...problem, status, title: TITLES[status] ?? "Error" };
    reply = reply.withExtras({ problem });
  }
  const varied = reply.withHeaders({ vary: "Accept" });
  if (!exchange.htmx.request && !prefersHtml(exchange.headers.get("accept"))) {
    const body = JSON.stringify({ type: "about:blank", ...problem });
    return varied.withBody(body, "application/problem+json");
  }
  return varied.withBody(page(problem, recipient), HTML).withExtras({ title: problem.title });
}

function page(problem: Problem, { app: { errorPage }, exchange }: Recipient): string {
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
