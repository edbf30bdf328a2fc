/** Shows what is being sent, says what was not saved, and asks before either is left behind. */
export function unsent(page) {
  const { messages, errorTarget } = page.settings;
  const sending = new Set();
  /** Forms whose last submission was not seen to be saved. */
  const unsaved = new Set();
  let troubleAt = 0;

  page.markSending = (element, on) => {
    element.toggleAttribute("data-sending", on);
    element.ariaBusy = on ? "true" : null;
  };

  page.on("htmx:before:request", ({ press }) => {
    if (!press.writes) return;
    sending.add(press);
    page.markSending(press.source, true);
  });

  // A swap that was under way takes the mark off, or brings a new element for the same control.
  addEventListener("htmx:after:swap", () => {
    for (const { source } of sending) page.markSending(page.current(source), true);
  });

  page.on("htmx:after:request", ({ press, response, hx }) => {
    if (hx.redirect || hx.refresh) {
      sending.delete(press);
      unsaved.delete(press.form);
    }
    if (response.status >= 400) troubleAt = ++page.clock;
    else if (press.byVisitor && press.number > troubleAt) {
      // The visitor has seen the last error, and has gone on.
      page.unsay("outcome");
      if (errorTarget) document.querySelector(errorTarget)?.replaceChildren();
    }
  });

  page.on("htmx:finally:request", ({ press, request }) => {
    if (!press.writes || press.source === undefined) return;
    sending.delete(press);
    page.markSending(page.current(press.source), false);
    // A request that the page itself called off, as by `hx-sync`, is no trouble.
    if (request.signal.aborted) return;
    if (press.outcome === "saved") unsaved.delete(press.form);
    else if (press.form) unsaved.add(press.form);
    if (press.outcome !== "unknown") return;
    troubleAt = ++page.clock;
    page.say(
      "outcome",
      navigator.onLine ? messages.unknown : `${messages.offline} ${messages.unknown}`,
    );
  });

  addEventListener("beforeunload", (event) => {
    if (page.leaving) return;
    const hasText = (form) => form.isConnected && page.holdsText(form);
    const listed = document.querySelector("[data-unsent] > *");
    if (sending.size > 0 || listed || [...unsaved].some(hasText)) event.preventDefault();
  });
}
