// What htmx's attributes cannot say. The content security policy allows no script in the page.
const byId = (id) => document.getElementById(id);
const on = (name, act) => document.addEventListener(name, ({ detail }) => act(detail.ctx));
const paragraph = (textContent, className = "") =>
  Object.assign(document.createElement("p"), { textContent, className });
const notAdded = (title) => `Could not add “${title}”.`;

// The field is emptied as soon as its text is on the way, ready for the next task.
on("htmx:config:request", (ctx) => {
  const row = ctx.sourceElement.closest("li");
  ctx.control = ctx.sourceElement.closest("form, button");
  ctx.rows = [row, row?.nextElementSibling, row?.previousElementSibling].map((row) => row?.id);
  if (ctx.sourceElement.id !== "new") return;
  ctx.typed = byId("new-title").value;
  byId("new-title").value = "";
});

// The app sends its own errors to the notices. A proxy's error page is not swapped in.
const isUnanswered = ({ response, hx }) => !response || response.status >= 500 && !hx.retarget;
document.addEventListener("htmx:before:response", (event) => {
  if (isUnanswered(event.detail.ctx)) event.preventDefault();
});

on("htmx:finally:request", (ctx) => {
  if (!ctx.control) return;
  if (isUnanswered(ctx)) {
    const text = "Cannot reach the server. Check your connection, and try again.";
    byId("notices").replaceChildren(paragraph(text, "notice bad"));
  } else if (ctx.response.status < 400) byId("notices").replaceChildren();
  if (ctx.typed !== undefined) settle(ctx.typed, ctx.response?.status);

  // The control that had the focus is gone, so the nearest row that is left takes it.
  if (ctx.rows[0] && document.activeElement === document.body && !ctx.control.isConnected) {
    const row = ctx.rows.map(byId).find(Boolean);
    (row?.querySelector("[id^=edit-]") ?? byId("new-title")).focus({ preventScroll: true });
  }
});

/** A title that was not saved goes back in the field if that is free, and is named below it. */
function settle(title, status) {
  const [field, list] = [byId("new-title"), byId("not-added")];
  [...list.children].find((line) => line.textContent === notAdded(title))?.remove();
  field.ariaInvalid = status === 422 ? "true" : null;
  if (status < 400 || title.trim() === "") return;
  if (field.value === "") field.setRangeText(title, 0, 0, "select");
  if (status !== 422 || field.value !== title) list.append(paragraph(notAdded(title)));
}

document.addEventListener("keydown", ({ key, isComposing, target }) => {
  if (key === "Escape" && !isComposing) target.closest("li")?.querySelector(".cancel")?.click();
});
