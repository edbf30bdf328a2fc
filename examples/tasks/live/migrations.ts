import type { DatabaseSync } from "node:sqlite";

/** The Nth entry takes a database to version N. Append to the list, and never edit what has shipped. */
const MIGRATIONS = [
  `CREATE TABLE users (
     id TEXT PRIMARY KEY,
     email TEXT NOT NULL UNIQUE,
     password_hash TEXT NOT NULL
   ) STRICT;
   CREATE TABLE tasks (
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     owner TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
     title TEXT NOT NULL,
     folded_title TEXT NOT NULL,
     done INTEGER NOT NULL DEFAULT 0
   ) STRICT;
   CREATE INDEX tasks_by_owner ON tasks (owner, id);`,

  `CREATE TABLE api_tokens (
     owner TEXT PRIMARY KEY REFERENCES users ON DELETE CASCADE,
     token_hash TEXT NOT NULL UNIQUE
   ) STRICT;`,
];

/** Brings a database up to date in one transaction. If it throws, closing the database undoes that. */
export function migrate(database: DatabaseSync): void {
  database.exec("BEGIN IMMEDIATE");
  const version = Number(database.prepare("PRAGMA user_version").get()?.user_version);
  if (version > MIGRATIONS.length) {
    throw new Error(`it has version ${version}, and this app knows up to ${MIGRATIONS.length}`);
  }
  for (const migration of MIGRATIONS.slice(version)) database.exec(migration);
  database.exec(`PRAGMA user_version = ${MIGRATIONS.length}; COMMIT`);
}
