/** One notice at the foot of the page, with a line for each thing that is wrong at the moment. */
export function notice(page) {
  // A constructed sheet needs no exception in the policy, and any rule of the app's beats a layer.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`@layer typelang {
    [data-sending] { cursor: progress }
    [data-sending]:not(form),
    form[data-sending] [type=submit]:not([formaction]) { opacity: 0.55; cursor: progress }
    #typelang-notice { position: fixed; z-index: 2147483647; inset: auto 1rem 1rem;
      display: grid; gap: 0.5rem; justify-items: center; pointer-events: none }
    #typelang-notice p { max-width: 32rem; margin: 0; padding: 0.7rem 1rem;
      border-block-start: 0.25rem solid #e5a100;
      border-radius: 0.5rem; background: #26282e; color: #fff; box-shadow: 0 0.25rem 1rem #0005 }
    #typelang-notice a { pointer-events: auto }
  }
  :where(#typelang-notice) a { color: inherit }`);
  document.adoptedStyleSheets.push(sheet);

  const box = Object.assign(document.createElement("div"), { id: "typelang-notice" });
  const lines = new Map();

  function draw() {
    const distinct = new Map([...lines.values()].map((line) => [line.textContent, line]));
    const shown = [...distinct.values()];
    for (const line of [...box.children]) if (!shown.includes(line)) line.remove();
    box.append(...shown.filter((line) => line.parentNode !== box));
    if (shown.length === 0) box.remove();
    else if (!box.isConnected) document.body.append(box);
  }

  /** Shows `text` until `unsay(topic)`, or until something else is said on that topic. */
  page.say = (topic, text, link) => {
    if (lines.get(topic)?.firstChild.data === text) return;
    const line = Object.assign(document.createElement("p"), { role: "alert" });
    line.append(text);
    if (link) line.append(" ", Object.assign(document.createElement("a"), link));
    lines.set(topic, line);
    draw();
  };

  page.unsay = (topic) => {
    if (lines.delete(topic)) draw();
  };

  // A swap of the whole body takes the notice with it.
  addEventListener("htmx:after:swap", draw);
}
