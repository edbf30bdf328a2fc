/** Says so while an event stream is down. `delivery` repeats its first connection, and hx-sse the rest. */
export function streams(page) {
  /** A stream that is back within this time has not kept anyone waiting. */
  const GRACE_MS = 1_000;
  const timers = new WeakMap();

  function down(connection) {
    if (timers.has(connection)) return;
    const say = () => page.say(connection, page.settings.messages.stale);
    timers.set(connection, setTimeout(say, GRACE_MS));
  }

  function settled({ detail: { connection } }) {
    clearTimeout(timers.get(connection));
    timers.delete(connection);
    page.unsay(connection);
  }

  addEventListener("htmx:sse:before:connection", ({ detail: { connection } }) => {
    if (connection.attempt > 0) down(connection);
  });
  addEventListener("htmx:sse:after:connection", settled);
  addEventListener("htmx:sse:close", settled);

  // hx-sse gives only the status of a refusal, so the reason is asked for.
  addEventListener("htmx:sse:error", async ({ detail: { connection, status } }) => {
    if (status !== 403) return;
    const headers = { "HX-Request": "true", "HX-User": page.user };
    const response = await fetch(connection.url, { headers }).catch(() => undefined);
    if (response === undefined) return;
    page.turnedAway(response, { writes: false });
    await response.body?.cancel();
  });
}
