import { html, type InvalidInput, redirect, rejectFields, route } from "@typelang/core/server";
import * as accounts from "../domain/accounts.ts";
import { Login, Registration, Session } from "../domain/accounts.ts";
import { SignInForm, SignUpForm, TokenPanel } from "../partials/accounts.tsx";
import { home } from "./tasks.tsx";

const signInForm = (sent?: InvalidInput) => html(<SignInForm sent={sent} />, { title: "Sign in" });
const signUpForm = (sent?: InvalidInput) => html(<SignUpForm sent={sent} />, { title: "Sign up" });

export const signInPage = route("GET /sign-in", () => signInForm());

export const signIn = route(
  "POST /sign-in",
  { body: Login, invalid: signInForm },
  function* ({ body }) {
    const user = yield* accounts.findByLogin(body);
    if (!user) return yield* rejectFields({ password: "That email and password do not match." });
    yield* Session.login({ userId: user.id });
    return redirect(home.href());
  },
);

export const signUpPage = route("GET /sign-up", () => signUpForm());

export const signUp = route(
  "POST /sign-up",
  { body: Registration, invalid: signUpForm },
  function* ({ body }) {
    const user = yield* accounts.register(body);
    if (!user) return yield* rejectFields({ email: "That email has an account." });
    yield* Session.login({ userId: user.id });
    return redirect(home.href());
  },
);

export const signOut = route("POST /sign-out", function* () {
  yield* Session.logout();
  yield* Session.flash("You are signed out.");
  return redirect(signInPage.href());
});

export const tokenPage = route("GET /token", () => html(<TokenPanel />, { title: "API" }));

export const newToken = route("POST /token", function* ({ url }) {
  const issued = { token: (yield* accounts.issueToken).reveal(), origin: url.origin };
  const headers = { "cache-control": "no-store" };
  return html(<TokenPanel issued={issued} />, { title: "API", headers });
});
