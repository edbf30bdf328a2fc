/** Makes what the parts share, and starts each. */
export function start(parts, messages) {
  const page = {
    settings: { ...JSON.parse(document.currentScript.dataset.settings), messages },
    /** Goes up with each press, keystroke and answer, and so says which came first. */
    clock: 0,

    /** Listens to an event of htmx, for the requests that have a press. */
    on(name, act) {
      addEventListener(name, ({ detail, defaultPrevented }) => {
        if (detail.ctx?.press && !defaultPrevented) act(detail.ctx, detail);
      });
    },

    /** An attribute of htmx, in either spelling, on the element or handed down to it. */
    attribute(element, name) {
      const either = (at, name) => at.getAttribute(name) ?? at.getAttribute(`data-${name}`);
      let value = either(element, name);
      for (let at = element; at && value === null; at = at.parentElement) {
        value = either(at, `${name}:inherited`);
      }
      return value ?? undefined;
    },

    /** The element, or the one that a swap has put there under its id. */
    current(element) {
      const id = element.getAttribute("id");
      return !element.isConnected && id && document.getElementById(id) || element;
    },

    /** Whether a task of a swap takes content away. */
    replaces: ({ target, swapSpec }) =>
      target instanceof Element && /^(inner|outer|textContent)/.test(swapSpec.style),

    skip(task) {
      task.swapSpec = { style: "none" };
    },

    isStream: ({ headers }) =>
      /^(text\/event-stream|multipart\/)/.test(headers.get("content-type") ?? ""),

    /** `crypto.randomUUID` is missing from pages that are served over plain HTTP. */
    newKey: () =>
      [...crypto.getRandomValues(new Uint8Array(16))]
        .map((byte) => byte.toString(16).padStart(2, "0")).join(""),
  };
  for (const part of parts) part(page);
}
