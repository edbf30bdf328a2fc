/** What runs in the browser, in a module so that it goes wherever the code does. */
import { PREFIX } from "./places.ts";

export const STYLE = `
:host { all: initial; }
.page, dialog {
  --muted: light-dark(#565a64, #a5a9b4);
  --panel: light-dark(#f3f3f0, #25282f);
  --line: light-dark(#d9dade, #3b3f49);
  --accent: light-dark(#2c4fd0, #9db4ff);
  --bad: light-dark(#b3261e, #ff9d94);
  color-scheme: light dark; background: light-dark(#fff, #181a1f); color: light-dark(#1b1c20, #e9eaee);
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere;
}
* { box-sizing: border-box; }
body { margin: 0; border-top: 4px solid var(--bad); }
main { max-width: 960px; margin: 0 auto; padding: 20px 16px; }
dialog {
  width: min(960px, 100vw - 16px); max-width: none; max-height: calc(100dvh - 32px); padding: 0;
  border: 0; border-top: 4px solid var(--bad); border-radius: 8px; box-shadow: 0 8px 40px #0006;
}
dialog::backdrop { background: #0008; }
dialog form { position: sticky; top: 0; float: right; padding: 12px; }
button { padding: 6px 14px; border: 1px solid var(--line); border-radius: 6px; background: var(--panel); color: inherit; font: inherit; cursor: pointer; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
article + article { margin-top: 24px; padding-top: 24px; border-top: 1px solid var(--line); }
h1 { margin: 4px 0 16px; font-size: 20px; line-height: 1.35; white-space: pre-wrap; }
h2, details { margin: 24px 0 8px; font-size: 15px; }
summary { font-weight: 700; cursor: pointer; }
a { color: var(--accent); }
.kind { margin: 0; color: var(--bad); font-weight: 600; }
pre, code, samp { font: 13px/1.6 ui-monospace, monospace; }
pre { clear: both; margin: 8px 0; padding: 10px 12px; border-radius: 6px; background: var(--panel); white-space: pre-wrap; }
.command { user-select: all; }
.source { padding: 8px 0; overflow-x: auto; white-space: pre; }
.source code { display: grid; min-width: max-content; }
.source code > * { padding-right: 12px; }
mark { background: color-mix(in srgb, var(--bad) 18%, transparent); color: inherit; box-shadow: inset 3px 0 var(--bad); }
ol { margin: 0; padding-left: 36px; }
li { padding: 4px 0; border-top: 1px solid var(--line); }
li::marker, samp { color: var(--muted); font-size: 13px; }
samp { display: block; }
.failed :is(code, samp) { color: var(--bad); }
`;

const STOPPED = `<article><p class="kind">Stopped</p><h1>The app is not running</h1>
  <p>Its terminal says why. This page reloads when the app is back.</p></article>`;

/** A strict policy allows a constructed stylesheet, and a shadow root keeps the app's own out. */
export const SCRIPT = `(() => {
  const { version, method } = document.currentScript.dataset;
  const host = document.createElement("typelang-notices");
  const root = host.attachShadow({ mode: "open" });
  root.adoptedStyleSheets = [new CSSStyleSheet()];
  root.adoptedStyleSheets[0].replaceSync(${JSON.stringify(STYLE)});
  let socket, stopped;

  function show(notices) {
    if (notices === "") return host.remove();
    root.innerHTML = '<dialog aria-label="Development mode"><form method="dialog">' +
      "<button>Close</button></form><main>" + notices + "</main></dialog>";
    document.documentElement.append(host);
    const dialog = root.firstChild;
    dialog.onclose = () => socket.readyState === WebSocket.OPEN && socket.send("dismiss");
    dialog.showModal();
  }

  // Reloading the reply to a form would send the form again.
  const reload = () =>
    method === "GET" ? location.reload() : location.replace(document.referrer || "/");

  function connect(failures) {
    socket = new WebSocket(location.origin.replace("http", "ws") + "${PREFIX}/socket");
    socket.onmessage = ({ data }) => {
      const news = JSON.parse(data);
      failures = 0;
      stopped = clearTimeout(stopped);
      if (news.version === version) return show(news.notices);
      socket.onmessage = null;
      reload();
    };
    socket.onclose = () => {
      stopped ??= setTimeout(show, 5000, ${JSON.stringify(STOPPED)});
      retry(failures + 1);
    };
  }

  // A browser delays a socket by seconds once a few have failed, and does not delay a fetch.
  async function retry(failures) {
    await new Promise((resolve) => setTimeout(resolve, failures < 50 ? 100 : 1000));
    const back = await fetch("${PREFIX}/script.js", { method: "HEAD" }).catch(() => {});
    if (back?.ok) connect(failures);
    else retry(failures + 1);
  }
  connect(0);
})();
`;
