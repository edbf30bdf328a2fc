import { par, seq } from "@typelang/core";
import { layout } from "@typelang/core/server";
import { Session, signedInUser } from "../domain/accounts.ts";
import { Shell } from "../partials/shell.tsx";

/** Puts the page around every HTML reply, unless htmx asked for a fragment. */
export const shell = layout(({ title, content }) =>
  seq()
    .let(() => par.all({ user: signedInUser, flashes: Session.takeFlashes() }))
    .return(({ user, flashes }) => (
      <Shell title={title} user={user} flashes={flashes}>{content}</Shell>
    ))
);
