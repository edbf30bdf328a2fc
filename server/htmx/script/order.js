/** Keeps an older answer from replacing a newer one. */
export function order(page) {
  /** The number of the press whose answer an element shows, by the element's id if it has one. */
  const byId = new Map();
  const byElement = new WeakMap();
  /** When the answer to a write last changed something inside an element. */
  const writtenAt = new WeakMap();

  const shownIn = (element) => (element.id ? byId.get(element.id) : byElement.get(element)) ?? 0;

  function* ancestors(element) {
    for (let above = element.parentElement; above; above = above.parentElement) yield above;
  }

  /** Whether a read of `target` that was sent at `time` may lack a write that the page shows. */
  page.writtenSince = (target, time) => target instanceof Element && writtenAt.get(target) > time;

  // An earlier answer may have replaced the target. htmx would then drop this one.
  page.on("htmx:after:request", (ctx) => {
    if (ctx.target instanceof Element) ctx.target = page.current(ctx.target);
  });

  page.on("htmx:before:swap", ({ press, response, hx }, { tasks }) => {
    if (page.isStream(response.raw) || response.status >= 400 && hx.retarget) return;
    for (const task of tasks.filter(page.replaces)) {
      const { target } = task;
      // A read that began later may have overtaken a write, so it does not make that one old.
      const judged = press.writes ? [target] : [target, ...ancestors(target)];
      if (judged.some((element) => shownIn(element) > press.number)) {
        page.skip(task);
        if (press.outcome === "refused") page.say("outcome", page.settings.messages.refused);
        continue;
      }
      if (target.id) byId.set(target.id, press.number);
      else byElement.set(target, press.number);
      if (!press.writes) continue;
      const now = ++page.clock;
      for (const above of ancestors(target)) writtenAt.set(above, now);
    }
  });
}
