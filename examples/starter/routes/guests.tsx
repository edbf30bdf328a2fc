import { Async } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { hx, redirect, rejectFields, route } from "@typelang/core/server";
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

export const home = route("GET /", function* () {
  const guests = yield* latest;
  return <GuestBook guests={guests} />;
});

export const sign = route("POST /", {
  body: Guest,
  // Runs in place of the function below when a field is refused.
  invalid: function* (sent) {
    return <GuestBook guests={yield* latest} sent={sent} />;
  },
}, function* ({ body, htmx }) {
  const now = new Date(yield* Async.now());
  const { changes } = yield* Sql.run(sql`
    insert into guests (name, message, signed_at) values (${body.name}, ${body.message}, ${now})
    on conflict (name) do nothing`);
  if (changes === 0) return yield* rejectFields({ name: "Someone has signed with this name" });

  if (!htmx.partial) return redirect(home.href());
  return hx(<GuestBook guests={yield* latest} />, { updates: [{ target: "#notice" }] });
});
