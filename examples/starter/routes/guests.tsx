import { Async } from "@typelang/core";
import { idempotencyField } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { type InvalidInput, redirect, rejectFields, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { GuestBook } from "../partials/guest_book.tsx";

const Guest = Schema.Struct({
  name: Schema.Trimmed.check(Schema.minLength(1), Schema.maxLength(40)),
  message: Schema.Trimmed.check(Schema.minLength(1), Schema.maxLength(200)),
});

const latest = Sql.rows(
  sql`select name, message from guests order by signed_at desc limit 50`,
  Schema.Struct({ name: Schema.String, message: Schema.String }),
);

function* book(sent?: InvalidInput) {
  // With this hidden field, a form that is sent twice without JavaScript is saved once.
  const once = yield* idempotencyField();
  return <GuestBook guests={yield* latest} once={once} sent={sent} />;
}

export const home = route("GET /", () => book());

export const sign = route("POST /", {
  body: Guest,
  // Runs in place of the function below when a field is refused.
  invalid: book,
}, function* ({ body, htmx }) {
  const now = new Date(yield* Async.now());
  const { changes } = yield* Sql.run(sql`
    insert into guests (name, message, signed_at) values (${body.name}, ${body.message}, ${now})
    on conflict (name) do nothing`);
  if (changes === 0) return yield* rejectFields({ name: "Someone has signed with this name" });

  return htmx.partial ? yield* book() : redirect(home.href());
});
