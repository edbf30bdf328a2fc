/** Tells the server who the page was made for, and acts when that is no longer who is signed in. */
export function user(page) {
  const { messages } = page.settings;
  page.user = page.settings.user;

  page.on("htmx:before:request", ({ request }) => {
    if (new URL(request.action, document.baseURI).origin !== location.origin) return;
    request.headers["HX-User"] = page.user;
  });

  /** Whether the server kept `response` back because the user has changed or is signed out. */
  page.turnedAway = ({ headers, redirected }, { writes }) => {
    if (headers.has("hx-user-changed")) {
      page.leaving = true;
      location.reload();
      return true;
    }
    const signIn = headers.get("hx-signed-out");
    if (signIn === null) {
      // Anything else is the user that this request signed in, or "nobody" if it signed one out.
      const now = headers.get("hx-user") ?? "gone";
      if (now !== "same" && now !== "gone") page.user = now;
      if (now !== "gone") page.unsay("user");
      return false;
    }
    const href = new URL(signIn, location.href).href;
    const typed = page.holdsText(document.body) || document.querySelector("[data-unsent] > *");
    if (writes && !redirected || typed) {
      page.say("user", messages.signedOut, { href, target: "_blank", text: messages.signIn });
    } else location.href = href;
    return true;
  };
}
