/** The notices, which are the same on a page of their own and over one of the app's. */
import type { Html } from "../../server/html/html.ts";
import type { ConstraintViolation } from "../../storage/sql/errors.ts";
import { markup } from "../replay/inspector/markup.ts";
import { PREFIX } from "./places.ts";
import type { Report, Source } from "./report.ts";

export function pageView(notices: Html): Html {
  return markup`<!doctype html><html lang="en" class="page"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Defect</title><link rel="icon" href="data:,">
    <link rel="stylesheet" href="${PREFIX}/style.css"></head>
    <body><main>${notices}</main></body></html>`;
}

export function defectView(request: string, report: Report): Html {
  const { message, source, call, operations, inspector, command, unsaved, stack } = report;
  const thrown = source !== undefined && source.place !== call?.source.place;
  return markup`<article><p class="kind">Defect in ${request}</p><h1>${message}</h1>
    ${thrown && sourceView("Thrown at", source)}
    ${call && sourceView(`${call.name} was called at`, call.source)}
    ${operations && operationsView(operations)}
    ${
    command && markup`<h2>Make it a test</h2><pre class="command">${command}</pre>
      <p><a href="${inspector}">Open this request in the inspector</a></p>`
  }
    ${unsaved && markup`<p>The request could not be saved for the inspector: ${unsaved}</p>`}
    <details><summary>Stack trace</summary><pre>${stack}</pre></details></article>`;
}

export function unrunView(request: string, message: string, source: Source | undefined): Html {
  return markup`<article><p class="kind">Never run in ${request}</p><h1>${message}</h1>
    ${source && sourceView("Made at", source)}</article>`;
}

export function violationView(
  request: string,
  { kind, constraint, statement }: ConstraintViolation,
  call: Report["call"],
): Html {
  return markup`<article><p class="kind">Uncaught ConstraintViolation in ${request}</p>
    <h1>The database refused a statement: ${[kind, constraint].filter(Boolean).join(", ")}</h1>
    <p>The reply blames the client. If the client is at fault, catch the error and say what to
      correct. If not, the statement or a migration is wrong.</p>
    ${statement && markup`<h2>Statement</h2><pre>${statement}</pre>`}
    ${call && sourceView(`${call.name} was called at`, call.source)}</article>`;
}

export function compilerView(errors: string, stale: boolean): Html {
  const [kind, title] = stale
    ? ["Cannot load your edit", "The app is still running the code from before it"]
    : ["Type error", "The app is running, but does not pass deno check"];
  return markup`<article><p class="kind">${kind}</p><h1>${title}</h1><pre>${errors}</pre></article>`;
}

function sourceView(label: string, { place, lines }: Source): Html {
  const rows = lines.map(({ number, text, marked }) => {
    const row = `${`${number}`.padStart(4)}  ${text}`;
    return marked ? markup`<mark>${row}</mark>` : markup`<span>${row}</span>`;
  });
  return markup`<h2>${label} <code>${place}</code></h2>
    ${rows.length > 0 && markup`<pre class="source" tabindex="0"><code>${rows}</code></pre>`}`;
}

function operationsView(operations: NonNullable<Report["operations"]>): Html {
  const rows = operations.map(({ number, depth, call, result, failed }) =>
    markup`<li value="${number}" class="${failed ? "failed" : ""}">
      <code>${"↳ ".repeat(depth)}${call}</code>${result && markup`<samp>${result}</samp>`}</li>`
  );
  return markup`<h2>Operations that led to it</h2>
    ${rows.length > 0 ? markup`<ol>${rows}</ol>` : markup`<p>There were none.</p>`}`;
}
