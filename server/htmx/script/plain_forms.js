/** Gives a key to each submission of a form that the browser sends itself. It also names the user. */
export function plainForms(page) {
  const FIELD = "idempotency-key";
  /** A reply that is a download leaves the page in place, and nothing says that it has come. */
  const PENDING_MS = 10_000;
  const sent = new Map();
  let warned = false;

  function forget(form) {
    clearTimeout(sent.get(form)?.timer);
    page.markSending(form, false);
    sent.delete(form);
  }

  addEventListener("submit", (event) => {
    const { target: form, submitter, defaultPrevented } = event;
    const read = (name) => submitter?.getAttribute(`form${name}`) ?? form.getAttribute(name) ?? "";
    const address = new URL(read("action"), document.baseURI);
    const posts = read("method").toLowerCase() === "post" && address.origin === location.origin;
    if (defaultPrevented || !posts) return;
    // The browser would leave for its own error page. It may be wrong, so a second press goes ahead.
    if (!navigator.onLine && !warned) {
      warned = true;
      page.say("unreachable", page.settings.messages.offline);
      return event.preventDefault();
    }
    if (!page.settings.deduplicates && page.user === "nobody") return;

    const fields = new FormData(form, submitter);
    fields.delete(FIELD);
    const signature = page.signatureOf("POST", address, fields);
    if (sent.get(form)?.signature === signature) return;
    forget(form);
    const field = form.querySelector(`[name=${FIELD}]`) ?? document.createElement("input");
    Object.assign(field, { type: "hidden", name: FIELD, value: `${page.newKey()}.${page.user}` });
    // First, so that the server finds it before any file.
    form.prepend(field);
    page.markSending(form, true);
    const timer = setTimeout(() => page.markSending(form, false), PENDING_MS);
    sent.set(form, { signature, timer });
  });

  addEventListener("online", () => {
    warned = false;
    page.unsay("unreachable");
  });

  // After Back, the same form again is a new submission.
  addEventListener("pageshow", () => [...sent.keys()].forEach(forget));
}
