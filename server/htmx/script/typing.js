/** Keeps what the visitor has typed, and their focus, through swaps. */
export function typing(page) {
  const { messages } = page.settings;
  const FIELDS = "input:not([type=hidden]), textarea, select";
  const typedAt = new WeakMap();

  addEventListener("input", ({ target }) => typedAt.set(target, ++page.clock), true);

  page.typedSince = (root, time) =>
    [root, ...root.querySelectorAll(FIELDS)].filter((field) => typedAt.get(field) > time);

  page.holdsText = (root) =>
    page.typedSince(root, 0).some((field) =>
      field.type !== "search" && field.value !== field.defaultValue
    );

  const withId = (root, id) => id ? root.querySelector(`#${CSS.escape(id)}`) : null;

  function twinOf(field, fragment) {
    if (field.id) return withId(fragment, field.id);
    const named = [...fragment.querySelectorAll(FIELDS)].filter(({ name }) => name === field.name);
    return named.length === 1 ? named[0] : null;
  }

  page.on("htmx:before:swap", (ctx, { tasks }) => {
    const { press, response } = ctx;
    for (const task of tasks.filter(page.replaces)) {
      const { target, fragment } = task;
      const typed = page.typedSince(target, press.number);
      const losesForm = press.form && target.contains(press.form) &&
        press.form.querySelector(FIELDS) && !fragment.querySelector(FIELDS);
      if (press.writes && response.status >= 400 && losesForm) {
        // The error would take the place of the form, and of what is in it.
        page.skip(task);
        page.say("error", fragment.textContent.trim() || messages.refused);
        continue;
      }
      const editor = press.source.closest("[data-keep]");
      if (press.writes && target === editor && typed.some((field) => !twinOf(field, fragment))) {
        page.skip(task);
        page.say("outcome", messages.typedSince);
        continue;
      }
      for (const field of typed) carryOver(field, twinOf(field, fragment));
      // A page that the visitor goes to has no place for this page's editors.
      if (target === document.body) continue;
      for (const kept of target.querySelectorAll("[data-keep][id]")) {
        if (kept !== editor) reserve(kept, fragment);
      }
    }
    if (response.status < 400 && press.byVisitor) page.unsay("error");
    press.focus = focusTrail(document.activeElement);
  });

  function carryOver(field, twin) {
    if (twin === null || twin.type !== field.type) return;
    if (field.type === "file") twin.files = field.files;
    else if (field.type === "checkbox" || field.type === "radio") twin.checked = field.checked;
    else if (field.type !== "select-multiple") twin.value = field.value;
    typedAt.set(twin, typedAt.get(field));
  }

  /** Has htmx put `kept` in the place of its namesake, or first in its list if it has none. */
  function reserve(kept, fragment) {
    let place = withId(fragment, kept.id);
    if (place === null) {
      place = Object.assign(document.createElement(kept.localName), { id: kept.id });
      (withId(fragment, kept.parentElement.id) ?? fragment).prepend(place);
    }
    place.setAttribute("hx-preserve", "true");
  }

  /** Where the focus can go if `element` is removed: its row, or one beside that. */
  function focusTrail(element) {
    const row = element?.closest("li[id], tr[id]");
    const rows = [row, row?.nextElementSibling, row?.previousElementSibling];
    return { element, rows: rows.map((each) => each?.id) };
  }

  page.on("htmx:after:swap", ({ press: { focus } }) => {
    if (document.activeElement !== document.body || !focus?.element) return;
    const same = page.current(focus.element);
    const row = focus.rows.map((id) => withId(document, id)).find(Boolean);
    const inRow = row?.querySelector("[data-focus]") ?? row?.querySelector("a, button, input");
    const first = focus.rows[0] ? document.querySelector("[autofocus]") : null;
    (same.isConnected ? same : inRow ?? first)?.focus({ preventScroll: true });
  });

  const cancelOf = (element) => element.closest("form")?.querySelector("[data-cancel]");

  addEventListener("keydown", ({ key, isComposing, target }) => {
    if (key === "Escape" && !isComposing) cancelOf(target)?.click();
  });

  // An editor that nobody has touched holds old values, which would undo a change made elsewhere.
  addEventListener("submit", (event) => {
    const form = event.target;
    const cancel = cancelOf(form);
    if (!cancel || page.typedSince(form, 0).length > 0) return;
    if (form.querySelector("[aria-invalid=true]")) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    cancel.click();
  }, true);
}
