import { layout } from "@typelang/core/server";
import { Session, signedInUser } from "../domain/accounts.ts";
import { Shell } from "../partials/shell.tsx";

/** Puts the page around every HTML reply, unless htmx asked for a fragment. */
export const shell = layout(function* ({ title, content }) {
  const [user, flashes] = [yield* signedInUser, yield* Session.takeFlashes()];
  return <Shell title={title} user={user} flashes={flashes}>{content}</Shell>;
});

/** For an error in loading the session or the user, which `shell` needs. It leaves other pages alone. */
export const plainShell = layout(({ title, content }) => (
  <Shell title={title} flashes={[]}>{content}</Shell>
));
