import type { Html, InvalidInput } from "@typelang/core/server";
import { newToken, signIn, signInPage, signUp, signUpPage } from "../routes/accounts.tsx";
import { list } from "../routes/api.ts";
import { Input } from "./input.tsx";

/** `sent` is a form that was refused. Its password is never sent back. */
const Credentials = ({ sent, isNew }: { sent?: InvalidInput; isNew?: boolean }): Html => (
  <>
    <label for="email">Email</label>
    <Input
      id="email"
      name="email"
      type="email"
      autocomplete="username"
      required
      autofocus
      value={sent?.value("email")}
      error={sent?.error("email")}
    />
    <label for="password">Password {isNew && <small>10 characters or more</small>}</label>
    <Input
      id="password"
      name="password"
      type="password"
      autocomplete={isNew ? "new-password" : "current-password"}
      required
      error={sent?.error("password")}
    />
  </>
);

export const SignInForm = ({ sent }: { sent?: InvalidInput }): Html => (
  <form class="card narrow" method="post" action={signIn.href()}>
    <h1>Sign in</h1>
    <Credentials sent={sent} />
    <button type="submit">Sign in</button>
    <p class="aside">
      New here? <a href={signUpPage.href()}>Create an account</a>
    </p>
  </form>
);

export const SignUpForm = ({ sent }: { sent?: InvalidInput }): Html => (
  <form class="card narrow" method="post" action={signUp.href()}>
    <h1>Create an account</h1>
    <Credentials sent={sent} isNew />
    <button type="submit">Create account</button>
    <p class="aside">
      Have one already? <a href={signInPage.href()}>Sign in</a>
    </p>
  </form>
);

export const TokenPanel = ({ issued }: { issued?: { token: string; origin: string } }): Html => (
  <form
    class="card prose"
    method="post"
    action={newToken.href()}
    hx-post={newToken.href()}
    hx-swap="outerHTML"
  >
    <h1>API</h1>
    <p>
      A token lets a script read and change your tasks, as the{" "}
      <a href="/openapi.json">OpenAPI document</a> describes. A new token revokes the one before it.
    </p>
    {issued && (
      <>
        <p>Copy it now. It is not shown again.</p>
        <pre>curl -H "Authorization: Bearer <b id="token">{issued.token}</b>" {issued.origin}{list.href()}</pre>
      </>
    )}
    <button type="submit">New token</button>
  </form>
);
