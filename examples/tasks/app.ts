/** All of the app but its handlers, which `main.ts` and each test choose for themselves. */
import {
  authenticate,
  bearerAuth,
  browserScript,
  csrf,
  idempotent,
  logger,
  rateLimit,
  requestId,
  secureHeaders,
  session,
  staticFiles,
  timeout,
} from "@typelang/core/middleware";
import { group, openapiRoute, problem } from "@typelang/core/server";
import { findByToken, Session, sessionUserId, signedInUser } from "./domain/accounts.ts";
import { reopen } from "./domain/tasks.ts";
import { ErrorPage } from "./partials/shell.tsx";
import * as accounts from "./routes/accounts.tsx";
import * as api from "./routes/api.ts";
import { plainShell, shell } from "./routes/shell.tsx";
import * as tasks from "./routes/tasks.tsx";

const signedIn = authenticate({
  identify: () => signedInUser,
  otherwise: () => accounts.signInPage.href(),
});
const withToken = bearerAuth({ verify: findByToken });
const inTime = timeout(15_000);
const fewGuesses = rateLimit({ name: "passwords", limit: 10, windowMs: 60_000 });

const fromHtmx = (prefix: string, file: string) =>
  staticFiles({ prefix, root: import.meta.resolve(`htmx.org/dist/${file}`) });

export const site = {
  routes: [
    accounts.signInPage,
    accounts.signUpPage,
    accounts.signOut,
    // Passwords wait in line to be hashed, so these get longer.
    group("", [fewGuesses, timeout(60_000)], [accounts.signIn, accounts.signUp]),
    group("", [inTime, signedIn], [accounts.tokenPage, accounts.newToken, ...Object.values(tasks)]),
    group("/api", [inTime, withToken], Object.values(api)),
    openapiRoute("/openapi.json", {
      title: "Tasks",
      version: "1.0.0",
      include: ({ path }) => path.startsWith("/api/"),
    }),
  ],
  middleware: [
    logger(),
    requestId(),
    secureHeaders(),
    fromHtmx("/static/htmx.js", "htmx.min.js"),
    fromHtmx("/static/hx-sse.js", "ext/hx-sse.min.js"),
    staticFiles({ prefix: "/static", root: new URL("public", import.meta.url) }),
    plainShell,
    session(Session),
    browserScript({ user: () => sessionUserId }),
    shell,
    csrf(),
    idempotent(),
  ],
  jobs: [reopen],
  errors: {
    NoSuchTask: () => problem(404, { detail: "There is no such task. It may have been deleted." }),
  },
  errorPage: ErrorPage,
  errorTarget: "#notices",
} as const;
