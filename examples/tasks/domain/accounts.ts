import { defineInterface, fn, gen, op, Random, Secret } from "@typelang/core";
import { defineSession, Identity } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { Sql, sql } from "@typelang/core/sql";

const User = Schema.Struct({ id: Schema.String, email: Schema.String });
export type User = typeof User.Type;

/** One spelling for each address, so that nobody has two accounts by accident. */
const Email = Schema.transform(
  Schema.String,
  Schema.String.check(Schema.email({ message: "Enter an email address." })),
  (written) => written.trim().toLowerCase().normalize(),
);

const NewPassword = Schema.String.check(
  Schema.minLength(10, { message: "Use at least 10 characters." }),
  Schema.maxLength(200, { message: "Use at most 200 characters." }),
);

export const Login = Schema.Struct({ email: Email, password: Schema.Secret });
export const Registration = Schema.Struct({
  email: Email,
  password: Schema.transform(NewPassword, Schema.Secret, String),
});

/** Hashing is a capability, so that tests can skip its cost and a replay needs no password. */
export const Hashes = defineInterface("Hashes", {
  ofPassword: op<(password: Secret) => string>({ kind: "local" }),
  matches: op<(password: Secret, hash: string) => boolean>({ kind: "local" }),
  ofToken: op<(token: Secret) => string>({ kind: "local" }),
});

export const Session = defineSession<{ userId: string }>();

export const sessionUserId = gen(function* () {
  return (yield* Session.get()).userId;
});

/** Yields the session's user, or undefined. */
export const signedInUser = gen(function* () {
  const userId = yield* sessionUserId;
  if (userId === undefined) return undefined;
  return yield* Sql.first(sql`select id, email from users where id = ${userId}`, User);
});

/** Yields the caller's id. A route that uses it compiles only behind a session or a token. */
export const callerId = gen(function* () {
  return (yield* Identity.get<User>()).id;
});

/** Yields the new user, or undefined if the email is taken. */
export const register = fn(function* ({ email, password }: typeof Login.Type) {
  const [id, hash] = [yield* Random.uuid(), yield* Hashes.ofPassword(password)];
  const insert = sql`insert into users (id, email, password_hash) values (${id}, ${email}, ${hash})
    on conflict (email) do nothing returning id, email`;
  return yield* Sql.first(insert, User);
});

export const findByLogin = fn(function* ({ email, password }: typeof Login.Type) {
  const Row = Schema.Struct({ id: Schema.String, password_hash: Schema.String });
  const row = yield* Sql.first(
    sql`select id, password_hash from users where email = ${email}`,
    Row,
  );
  // It takes as long to say no without an account, so timing does not tell who has one.
  if (row === undefined) return void (yield* Hashes.ofPassword(password));
  return (yield* Hashes.matches(password, row.password_hash)) ? { id: row.id, email } : undefined;
});

export const findByToken = fn(function* (token: string) {
  const hash = yield* Hashes.ofToken(Secret.of(token));
  const select = sql`select id, email from users join api_tokens on owner = id`;
  return yield* Sql.first(sql`${select} where token_hash = ${hash}`, User);
});

/** Makes an API token for the caller, and revokes the one before it. */
export const issueToken = gen(function* () {
  const token = Secret.of(yield* Random.uuid());
  const [owner, hash] = [yield* callerId, yield* Hashes.ofToken(token)];
  yield* Sql.run(sql`insert into api_tokens (owner, token_hash) values (${owner}, ${hash})
    on conflict (owner) do update set token_hash = excluded.token_hash`);
  return token;
});
