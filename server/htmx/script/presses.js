/**
 * Decides which presses are requests. Each request gets a `press`, which the other parts read:
 * its `number` on the page's clock, whether it `writes`, whether it was made `byVisitor`, its `form`,
 * and a `signature` that is equal for equal requests.
 */
export function presses(page) {
  const WRITERS = ["post", "put", "patch", "delete"]
    .map((verb) => `[hx-${verb}], [data-hx-${verb}]`).join();
  /** For each element that has requests under way: how many, and the last that it made. */
  const busy = new WeakMap();

  page.signatureOf = (method, address, fields) => {
    const plain = (value) => value.size ? [value.name, value.size, value.lastModified] : `${value}`;
    return JSON.stringify([method, address, [...fields].map(([key, v]) => [key, plain(v)])]);
  };

  function wouldWrite(clicked) {
    const button = clicked.closest("button, input[type=submit], input[type=image]");
    const form = button && button.type !== "button" ? button.form : null;
    if (form?.matches(`[method=post i], ${WRITERS}`)) return true;
    const asker = clicked.closest(WRITERS);
    return asker !== null && !asker.matches("form, input, select, textarea");
  }

  // The second half of a double click may land on whatever has taken the place of the first's button.
  addEventListener("click", (event) => {
    const { detail, target } = event;
    if (detail < 2 || !wouldWrite(target) || target.closest("[data-each-press]")) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }, true);

  addEventListener("htmx:config:request", (event) => {
    if (event.defaultPrevented) return;
    const { ctx } = event.detail;
    const { sourceElement: source, request } = ctx;
    const press = {
      number: ++page.clock,
      writes: !/^(GET|HEAD|OPTIONS|QUERY)$/.test(request.method),
      byVisitor: ctx.sourceEvent?.isTrusted === true,
      form: request.form,
      signature: page.signatureOf(request.method, request.action, request.body),
      held: 0,
    };
    const sync = page.attribute(source, "hx-sync");
    const state = busy.get(source) ?? { count: 0 };
    if (state.count > 0 && joins(state.last, press, ctx, sync)) return event.preventDefault();
    busy.set(source, Object.assign(state, { last: press }));
    ctx.press = press;
    if (sync !== undefined) return;
    // Left alone, htmx keeps one request waiting and drops any later one. It reads this at once.
    source.setAttribute("hx-sync", press.writes ? "this:queue all" : "this:queue last");
    queueMicrotask(() => source.removeAttribute("hx-sync"));
  });

  /** Whether `press` needs no request of its own, since its element's `last` is still under way. */
  function joins(last, press, { sourceElement: source, sourceEvent, target }, sync) {
    if (!press.writes) {
      // A link such as "Next" is about to be replaced, and this press is meant for its successor.
      const early = sourceEvent?.type === "click" && target !== source && target?.contains(source);
      if (early) last.held++;
      return early;
    }
    if (!press.byVisitor || sync?.endsWith("queue all") || source.closest("[data-each-press]")) {
      return false;
    }
    const emptied = press.form?.matches("[data-clear]");
    if (emptied) return !page.typedSince(press.form, last.number).length;
    return press.signature === last.signature;
  }

  page.on("htmx:before:request", ({ sourceElement, press }) => {
    press.source = sourceElement;
    busy.get(sourceElement).count++;
  });

  page.on("htmx:finally:request", ({ press: { source, held }, status, target }) => {
    if (source === undefined) return;
    busy.get(source).count--;
    if (held === 0 || status !== "swapped") return;
    const alike = [...page.current(target).querySelectorAll(source.localName)].filter((each) =>
      source.id ? each.id === source.id : each.textContent === source.textContent
    );
    if (alike.length !== 1) return;
    queueMicrotask(() => {
      for (let left = held; left > 0; left--) alike[0].click();
    });
  });
}
