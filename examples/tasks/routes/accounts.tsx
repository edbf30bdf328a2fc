import { Exception, pipe, seq } from "@typelang/core";
import { html, type InvalidInput, redirect, route } from "@typelang/core/server";
import { Accounts, callerId, Login, Registration, Session, type User } from "../domain/accounts.ts";
import { type Attempt, SignInForm, SignUpForm, TokenPanel } from "../partials/accounts.tsx";
import { home } from "./tasks.tsx";

const signInForm = (attempt?: Attempt) =>
  html(<SignInForm attempt={attempt} />, { title: "Sign in", status: attempt ? 422 : 200 });

const signUpForm = (attempt?: Attempt) =>
  html(<SignUpForm attempt={attempt} />, { title: "Sign up", status: attempt ? 422 : 200 });

const toAttempt = (sent: InvalidInput): Attempt => ({
  email: sent.value("email"),
  errors: { email: sent.error("email"), password: sent.error("password") },
});

const enter = (user: User) =>
  seq().do(() => Session.login({ userId: user.id })).return(() => redirect(home.href()));

export const signInPage = route("GET /sign-in", () => signInForm());

export const signIn = route(
  "POST /sign-in",
  { body: Login, invalid: (sent) => signInForm(toAttempt(sent)) },
  ({ body }) =>
    seq().let(() => Accounts.findByLogin(body)).return((user) =>
      user ? enter(user) : signInForm({
        email: body.email,
        errors: { password: "That email and password do not match." },
      })
    ),
);

export const signUpPage = route("GET /sign-up", () => signUpForm());

export const signUp = route(
  "POST /sign-up",
  { body: Registration, invalid: (sent) => signUpForm(toAttempt(sent)) },
  ({ body }) =>
    pipe(
      seq().let(() => Accounts.register(body)).return(enter),
      Exception.catchTag({
        EmailTaken: () =>
          signUpForm({ email: body.email, errors: { email: "That email has an account." } }),
      }),
    ),
);

export const signOut = route("POST /sign-out", () =>
  seq()
    .do(() => Session.logout())
    .do(() => Session.flash("You are signed out."))
    .return(() => redirect(signInPage.href())));

export const tokenPage = route("GET /token", () => html(<TokenPanel />, { title: "API" }));

export const newToken = route("POST /token", ({ url }) =>
  seq()
    .let(() => callerId)
    .then((id) => Accounts.issueToken(id))
    .return(({ token }) =>
      html(<TokenPanel issued={{ token, origin: url.origin }} />, {
        title: "API",
        headers: { "cache-control": "no-store" },
      })
    ));
