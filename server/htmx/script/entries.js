/**
 * A form with `data-clear` is emptied as soon as it is sent, ready for the next entry. Its
 * `data-unsent` element lists each entry until it is saved.
 */
export function entries(page) {
  const { messages } = page.settings;
  const isText = ({ type }) => /^(text|textarea|search|email|url|tel|number)$/.test(type);

  page.on("htmx:config:request", ({ press }) => {
    const { form } = press;
    if (!press.writes || !form?.matches("[data-clear]")) return;
    const values = new Map([...form.elements].filter(isText).map((field) => [field, field.value]));
    const text = [...values.values()].join(" ").trim();
    const list = form.querySelector("[data-unsent]") ?? newList(form);
    const line = document.createElement("li");
    line.dataset.text = text;
    for (const earlier of [...list.children]) {
      if (earlier.dataset.text === text && earlier.dataset.state !== "sending") earlier.remove();
    }
    show(line, "sending");
    if (text !== "") list.append(line);
    for (const field of values.keys()) field.value = field.defaultValue;
    press.entry = { line, values };
  });

  page.on("htmx:finally:request", ({ press: { entry, outcome = "refused" }, response }) => {
    if (entry === undefined) return;
    const { line, values } = entry;
    const invalid = response?.status === 422;
    for (const field of values.keys()) field.ariaInvalid = invalid ? "true" : null;
    if (outcome === "saved") return line.remove();
    show(line, outcome);
    if ([...values.keys()].some((field) => field.value !== field.defaultValue)) return;
    for (const [field, value] of values) {
      field.value = value;
      // Someone who is about to type the next entry types over it. It stays in the list.
      if (field === document.activeElement) field.select();
    }
    // The visitor will mend it, and the reply says what is wrong.
    if (invalid) line.remove();
  });

  function newList(form) {
    const list = form.appendChild(document.createElement("ul"));
    list.toggleAttribute("data-unsent");
    return list;
  }

  function show(line, state) {
    const words = { sending: "entrySending", refused: "entryRefused", unknown: "entryUnknown" };
    line.dataset.state = state;
    line.textContent = messages[words[state]].replace("{}", () => line.dataset.text);
  }
}
