import { createHash } from "node:crypto";
import { Async, err, gen, ok, Random, seq } from "@typelang/core";
import { Accounts, type User } from "../domain/accounts.ts";
import { type Row, Sql } from "./database.ts";
import { hashPassword, isPassword } from "./passwords.ts";

const toUser = (row: Row): User => ({ id: `${row.id}`, email: `${row.email}` });

const findUser = (sql: string, value: string) =>
  seq().let(() => Sql.read(sql, [value])).return((rows) => rows.map(toUser).at(0));

/** A token is random, so a quick hash is enough to make a copy of the database useless. */
const hashToken = (token: string) => createHash("sha256").update(token).digest("hex");

export const sqlAccounts = Accounts.handler({
  register: ({ email, password }) =>
    gen(function* () {
      const hash = yield* Async.await(() => hashPassword(password));
      const [row] = yield* Sql.write(
        `INSERT INTO users (id, email, password_hash) VALUES (?, ?, ?)
         ON CONFLICT (email) DO NOTHING RETURNING id, email`,
        [yield* Random.uuid(), email, hash],
      );
      return row ? ok(toUser(row)) : err({ tag: "EmailTaken" });
    }),

  find: (id) => findUser("SELECT id, email FROM users WHERE id = ?", id),

  findByLogin: ({ email, password }) =>
    gen(function* () {
      const [row] = yield* Sql.read("SELECT * FROM users WHERE email = ?", [email]);
      const matches = yield* Async.await(() => isPassword(password, row && `${row.password_hash}`));
      return matches ? toUser(row) : undefined;
    }),

  findByToken: (token) =>
    findUser(
      "SELECT id, email FROM users JOIN api_tokens ON owner = id WHERE token_hash = ?",
      hashToken(token),
    ),

  issueToken: (id) =>
    seq()
      .let(() => Random.uuid())
      .tap((token) =>
        Sql.write("REPLACE INTO api_tokens (owner, token_hash) VALUES (?, ?)", [
          id,
          hashToken(token),
        ])
      )
      .return((token) => ({ token })),
});
