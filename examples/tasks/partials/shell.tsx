import type { Child, Context, Html, Problem } from "@typelang/core/server";
import type { User } from "../domain/accounts.ts";
import { signOut, tokenPage } from "../routes/accounts.tsx";
import { home } from "../routes/tasks.tsx";

export const Shell = ({ title, user, flashes, children }: {
  title?: string;
  user?: User;
  flashes: readonly string[];
  children: Child;
}): Html => (
  <html lang="en">
    <head>
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>{title ? `${title} · Tasks` : "Tasks"}</title>
      <link rel="icon" href="/static/icon.svg" />
      <link rel="stylesheet" href="/static/style.css" />
      {/* With `defer`, htmx may start before its extension has loaded. */}
      <script src="/static/htmx.js"></script>
      <script src="/static/hx-sse.js"></script>
    </head>
    <body>
      <header>
        <a class="brand" href={home.href()}>
          <img src="/static/icon.svg" alt="" width="26" height="26" />Tasks
        </a>
        {user && (
          <nav aria-label="Account">
            <span class="email">{user.email}</span>
            <a href={tokenPage.href()}>API</a>
            <form method="post" action={signOut.href()}>
              <button type="submit" class="quiet">Sign out</button>
            </form>
          </nav>
        )}
      </header>
      <main>
        <div id="notices" role="status">{flashes.map((text) => <p class="notice">{text}</p>)}</div>
        {children}
      </main>
    </body>
  </html>
);

/** Under htmx an error goes among the notices, and whatever asked stays as it is. */
export const ErrorPage = ({ title, detail, requestId }: Problem, { htmx }: Context): Html => {
  const text = detail ?? `Something went wrong. ${requestId ? `Its id is ${requestId}.` : ""}`;
  return htmx.partial ? <p class="notice bad">{text}</p> : (
    <section class="card narrow">
      <h1>{title}</h1>
      <p>{text}</p>
      <a href={home.href()}>Back to your tasks</a>
    </section>
  );
};
