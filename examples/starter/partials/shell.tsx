import { layout, type Problem } from "@typelang/core/server";

/** Puts the page around every HTML reply, unless htmx asked for a fragment. */
export const shell = layout(({ title = "Guest book", content }) => (
  <html lang="en">
    <head>
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>{title}</title>
      <link rel="icon" href="/static/icon.svg" />
      <link rel="stylesheet" href="/static/style.css" />
      <script src="/htmx.js"></script>
    </head>
    <body>
      <header>
        <a href="/">
          <img src="/static/icon.svg" alt="" width="28" height="28" />Guest book
        </a>
      </header>
      <main>
        <div id="notice" aria-live="polite"></div>
        {content}
      </main>
    </body>
  </html>
));

export const ErrorPage = ({ title, detail, requestId }: Problem) => (
  <section class="card problem">
    <h1>{title}</h1>
    <p>{detail ?? "Something went wrong."} {requestId && `The request's id is ${requestId}.`}</p>
  </section>
);
