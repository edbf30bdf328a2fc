/**
 * Sends each request, and sends it again for as long as that is safe and may help. A write ends with
 * an `outcome` on its press: "saved", "refused", or "unknown" if it may have been saved.
 */
export function delivery(page) {
  const { deduplicates, messages } = page.settings;
  /** A key is not remembered for ever, so a write is not repeated after this long. */
  const PATIENCE_MS = 600_000;
  const LONGEST_PAUSE_MS = 5_000;
  /** How often a write is repeated when the app itself answers that it is unavailable. */
  const REPEATS_WHEN_UNAVAILABLE = 3;
  /** Writes whose outcome is unknown, by signature. The same press again is the same submission. */
  const unsettled = new Map();
  /** The last write for each target. Writes to one target take turns, so the last answer is whole. */
  const turns = new WeakMap();

  page.on("htmx:before:request", (ctx) => {
    const { fetch: send, press, request, target } = ctx;
    if (new URL(request.action, document.baseURI).origin !== location.origin) return;
    // The time limit is for each attempt.
    clearTimeout(ctx.requestTimeout);
    const ask = () => attempt(send, request);
    if (!press.writes) {
      ctx.fetch = () => read(ctx, ask).finally(() => page.unsay(press));
      return;
    }
    const takesTurns = target && page.attribute(ctx.sourceElement, "hx-sync") === undefined;
    const before = takesTurns ? turns.get(target) : undefined;
    ctx.fetch = () => {
      const sent = Promise.resolve(before).then(() => write(ctx, ask));
      const over = sent.catch(() => {}).then(() => page.unsay(press));
      if (takesTurns) turns.set(target, over);
      return sent;
    };
  });

  /** Yields the app's whole answer, or undefined if it was lost or a proxy answered instead. */
  async function attempt(send, request) {
    const late = new AbortController();
    const limit = htmx.parseInterval(request.timeout ?? htmx.config.defaultTimeout);
    const timer = limit ? setTimeout(() => late.abort(), limit) : undefined;
    let response;
    try {
      const signal = AbortSignal.any([request.signal, late.signal]);
      response = await send(request.action, { ...request, signal });
      if (!page.isStream(response)) await response.clone().arrayBuffer();
    } catch {
      request.signal.throwIfAborted();
      return undefined;
    } finally {
      clearTimeout(timer);
    }
    const fromApp = response.headers.has("hx-user") || response.headers.has("hx-retarget");
    return response.status < 500 || fromApp ? response : undefined;
  }

  async function read(ctx, ask) {
    const { press, sourceElement, request } = ctx;
    const connects = page.attribute(sourceElement, "hx-sse:connect") !== undefined;
    for (let failures = 0;;) {
      const asked = page.clock;
      const response = await ask();
      if (response && page.turnedAway(response, press)) throw handled();
      const unavailable = response?.status >= 500 || response?.status === 429;
      if (response && !(connects && unavailable)) {
        if (page.writtenSince(ctx.target, asked)) continue;
        page.unsay("unreachable");
        return response;
      }
      if (press.byVisitor) {
        page.say("unreachable", navigator.onLine ? messages.unreachable : messages.offline);
        throw new Error(`Cannot load ${request.action}: the server did not answer`);
      }
      page.say(press, messages.stale);
      await pause(failures++, response, request.signal);
      if (!sourceElement.isConnected) throw handled();
    }
  }

  async function write({ press, request }, ask) {
    const earlier = unsettled.get(press.signature);
    const isRepeat = earlier !== undefined && Date.now() < earlier.until;
    const submission = isRepeat ? earlier : { key: page.newKey(), until: Date.now() + PATIENCE_MS };
    unsettled.set(press.signature, submission);
    const hasOwnKey = new Headers(request.headers).has("idempotency-key");
    if (!hasOwnKey) request.headers["Idempotency-Key"] = submission.key;
    press.outcome = "unknown";

    let inDoubt = isRepeat;
    let unavailable = 0;
    for (let failures = 0;; failures++) {
      const response = await ask();
      if (response && page.turnedAway(response, press)) {
        // After a redirect, it is the next page that was kept back, and not the write.
        if (response.redirected) press.outcome = "saved";
        else if (!inDoubt) press.outcome = "refused";
        throw handled();
      }
      const repeats = deduplicates && Date.now() < submission.until;
      if (response && !(repeats && invitesRepeat(response, inDoubt, unavailable))) {
        press.outcome = outcomeOf(response, inDoubt);
        // Under this key, a final answer is all that the server would ever give.
        const final = ["idempotent-replayed", "hx-may-stand"].some((n) => response.headers.has(n));
        if (press.outcome !== "unknown" || final) unsettled.delete(press.signature);
        page.unsay("unreachable");
        return response;
      }
      if (!repeats) throw new Error(`Cannot send to ${request.action}: the server did not answer`);
      inDoubt = true;
      if (response?.status >= 500) unavailable++;
      if (!navigator.onLine) page.say(press, messages.waiting);
      else if (failures > 0) page.say(press, messages.trying);
      await pause(failures, response, request.signal);
    }
  }

  function invitesRepeat({ status, headers, redirected }, inDoubt, unavailable) {
    if (redirected || headers.has("idempotent-replayed")) return false;
    if (status === 503 || status === 504) {
      return unavailable < REPEATS_WHEN_UNAVAILABLE && retryAfterMs(headers) <= LONGEST_PAUSE_MS;
    }
    return headers.has("retry-after") && (status === 409 || status === 429 && inDoubt);
  }

  function outcomeOf({ status, headers, redirected }, inDoubt) {
    if (status < 400 || redirected) return "saved";
    if (headers.has("hx-may-stand")) return "unknown";
    // The browser may have sent it twice by itself, so this need not be the answer to the first.
    if (status >= 500) return !deduplicates && headers.has("retry-after") ? "refused" : "unknown";
    // These can come from a guard, before the server has looked for an earlier attempt.
    return inDoubt && [401, 403, 408, 429].includes(status) ? "unknown" : "refused";
  }

  function retryAfterMs(headers) {
    return Number(headers?.get("retry-after")) * 1000 || 0;
  }

  /** Waits longer after each failure, but not once the network is back. */
  function pause(failures, response, signal) {
    const growing = Math.min(200 * 2 ** failures, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
    const over = new AbortController();
    return new Promise((resolve) => {
      setTimeout(resolve, Math.max(growing, retryAfterMs(response?.headers)));
      addEventListener("online", resolve, { signal: over.signal });
      signal.addEventListener("abort", resolve, { signal: over.signal });
    }).then(() => over.abort());
  }

  /** htmx swaps nothing and logs nothing for this error. */
  function handled() {
    return new DOMException("The page has dealt with this request", "AbortError");
  }
}
