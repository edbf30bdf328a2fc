-- A database as version 1 wrote it. Never edit this file. Ada's password is "analytical engine".
CREATE TABLE users (id TEXT PRIMARY KEY, email TEXT NOT NULL UNIQUE, password_hash TEXT NOT NULL) STRICT;
CREATE TABLE tasks (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  owner TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  title TEXT NOT NULL,
  folded_title TEXT NOT NULL,
  done INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX tasks_by_owner ON tasks (owner, id);
INSERT INTO users VALUES ('ada', 'ada@example.com', 'scrypt$15,8,3$KHvIhL2YsJVB5mnj0FkPCg==$SjWMiCuwWoqYSco3LHm4NkUVvVxATIsgYJC9tCDYCDs=');
INSERT INTO tasks VALUES (1, 'ada', 'Write Note G', 'WRITE NOTE G', 1);
PRAGMA user_version = 1;
