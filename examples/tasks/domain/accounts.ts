import { defineInterface, fallible, op, seq } from "@typelang/core";
import { defineSession, Identity } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";

export interface User {
  readonly id: string;
  readonly email: string;
}

export interface EmailTaken {
  readonly tag: "EmailTaken";
}

/** One spelling for each address, so that nobody has two accounts by accident. */
const Email = Schema.transform(
  Schema.String,
  Schema.String.check(Schema.email({ message: "Enter an email address." })),
  (written) => written.trim().toLowerCase().normalize(),
);

export const Login = Schema.Struct({ email: Email, password: Schema.String });
export type Login = typeof Login.Type;

export const Registration = Schema.Struct({
  email: Email,
  password: Schema.String.check(
    Schema.minLength(10, { message: "Use at least 10 characters." }),
    Schema.maxLength(200, { message: "Use at most 200 characters." }),
  ),
});

export const Accounts = defineInterface("Accounts", {
  register: fallible<(login: Login) => User, EmailTaken>(),
  find: op<(id: string) => User | undefined>(),
  findByLogin: op<(login: Login) => User | undefined>(),
  findByToken: op<(token: string) => User | undefined>(),
  /** Makes an API token, and revokes the user's previous one. */
  issueToken: op<(id: string) => { readonly token: string }>(),
});

export const Session = defineSession<{ userId: string }>();

/** Yields the session's user, or undefined. */
export const signedInUser = seq()
  .let(() => Session.get())
  .return(({ userId }) => userId === undefined ? undefined : Accounts.find(userId));

/** Yields the caller's id. A route that uses it compiles only behind a session or a token. */
export const callerId = seq().let(() => Identity.get<User>()).return(({ id }) => id);
