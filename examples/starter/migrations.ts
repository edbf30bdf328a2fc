import { type Migration, sql } from "@typelang/core/sql";

/** Each runs once, when the app starts. Add new ones at the end, and leave the old ones as they are. */
export const migrations: Migration[] = [
  {
    name: "guests",
    up: sql`create table guests (
      name text primary key,
      message text not null,
      signed_at timestamptz not null
    )`,
  },
];
