import { throws } from "node:assert/strict";
import { jsx } from "@typelang/core/jsx-runtime";
import { raw } from "../../../server/html/html.ts";
import { renders } from "./renders.ts";

const code = "alert(1)";
const link = `javascript:${code}`;
const BLOCKED = "about:invalid#blocked";

Deno.test("script and style take raw() as it stands", () => {
  renders(<script>{raw("a < b")}{null}{[raw("&& c")]}</script>, "<script>a < b&& c</script>");
  renders(<style>{raw("a>b{}")}</style>, "<style>a>b{}</style>");
  renders(<script src={"/a.js?" + 1} defer />, '<script src="/a.js?1" defer></script>');
});

Deno.test("script and style refuse text, however it arrives", () => {
  const Wrapped = () => <>{code}</>;
  const attempts = [
    // @ts-expect-error: text is not code
    () => <script>{code}</script>,
    // @ts-expect-error: react-jsx cannot tell written text from a user's
    () => <script>go()</script>,
    // @ts-expect-error: text is not code
    () => <style>{[code]}</style>,
    // @ts-expect-error: an import map chooses code
    () => <script type="importmap">{code}</script>,
    () => (
      <script>
        <Wrapped />
      </script>
    ),
    () => (
      <script>
        <b>{code}</b>
      </script>
    ),
    () => <pre><script>{Wrapped()}</script></pre>,
    () => jsx("SCRIPT", { children: code }),
    () => jsx("script", { TYPE: "module", type: "application/json", children: code }),
  ];
  for (const attempt of attempts) {
    throws(attempt, /its content runs as code, so it must be raw\(\)/);
  }
});

Deno.test("a JSON block takes text, which cannot close it", () => {
  const json = JSON.stringify({ a: "</script><!--&" });
  const body = '{"a":"\\u003c/script\\u003e\\u003c!--\\u0026"}';
  const type = "application/ld+json";
  renders(
    <script type="application/json">{json}</script>,
    `<script type="application/json">${body}</script>`,
  );
  renders(<script type={type}>{json}</script>, `<script type="${type}">${body}</script>`);
});

Deno.test("attributes that hold code take raw() and refuse text", () => {
  renders(
    <p onclick={raw(`a("b")`)} hx-on:click={raw("c()")} />,
    '<p onclick="a(&quot;b&quot;)" hx-on:click="c()"></p>',
  );
  // @ts-expect-error: a handler needs raw()
  throws(() => <p onclick="go()" />, /attribute "onclick": its text would run as code/);
  // @ts-expect-error: a handler needs raw()
  throws(() => <p hx-on:click={code} />, /attribute "hx-on:click": its text would run as code/);
  throws(() => <p onclick={<>{code}</>} />, /got JSX/);
  const names =
    "ONERROR hx-on hx-on-click hx-on::load data-hx-on:a hx-vars hx-live hx-live:text :text @click";
  for (const name of names.split(" ")) {
    throws(() => <p {...{ [name]: code }} />, /run as code/, name);
  }
});

Deno.test("htmx values that would be evaluated need raw()", () => {
  const cases = [
    ["hx-vals", `js:${code}`],
    ["hx-vals:inherited:append", link],
    ["data-hx-headers", ` \n${link}`],
    ["hx-request", `js:${code}`],
    ["hx-trigger", `load[${code}]`],
    ["hx-config", `timeout:1 action:"js:${code}"`],
    ["hx-config", `{"\\u0061ction":"js:${code}"}`],
    ["hx-boost:inherited", `request.action:js:${code}`],
    ["hx-status:4xx", `swap:none text:"markup"`],
  ];
  for (const [name, value] of cases) {
    throws(() => <p {...{ [name]: value }} />, /run as code/, name);
  }
  throws(() => <p hx-config={{ action: link }} />, /run as code/);
  throws(() => <p hx-trigger="keyup[ctrlKey]" />, /wrap it in raw\(\)/);
  renders(
    <p hx-trigger={raw("keyup[ctrlKey]")} hx-vals={raw("js:a")} />,
    '<p hx-trigger="keyup[ctrlKey]" hx-vals="js:a"></p>',
  );
  renders(
    <p hx-config="timeout:5" hx-boost="target:#text" />,
    '<p hx-config="timeout:5" hx-boost="target:#text"></p>',
  );
});

Deno.test("a question that starts like code stays a question", () => {
  renders(<p hx-confirm={link} />, `<p hx-confirm="\u2060${link}"></p>`);
  renders(<p hx-confirm={`Delete ${link}?`} />, `<p hx-confirm="Delete ${link}?"></p>`);
});

Deno.test("a URL that would run code is replaced, in every URL attribute", () => {
  renders(<a href="javascript:go()" />, `<a href="${BLOCKED}"></a>`);
  renders(<object data={link} />, `<object data="${BLOCKED}"></object>`);
  renders(
    <svg>
      <a {...{ "xlink:href": link }} />
    </svg>,
    `<svg><a href="${BLOCKED}"></a></svg>`,
  );
  renders(
    <set attributeName="href" to={link} />,
    `<set attributeName="href" to="${BLOCKED}"></set>`,
  );
  renders(<animate values={`/a; ${link}`} />, `<animate values="${BLOCKED}"></animate>`);
  for (
    const name of "href src action formaction hx-get data-hx-post hx-action hx-sse:connect".split(
      " ",
    )
  ) {
    for (const url of [link, " \x01JaVa\tScRi\npt:a", "vbscript:a", "js:a", "data:text/html,a"]) {
      renders(<a {...{ [name]: url }} />, `<a ${name}="${BLOCKED}"></a>`);
    }
  }
  renders(<a href={raw(link)} />, `<a href="${link}"></a>`);
});

Deno.test("ordinary URLs are left alone", () => {
  for (
    const url of ["", "/javascript:a", "docs/a:b", "json", "mailto:a@b.c", "vscode://a", "#js:"]
  ) {
    renders(<a href={url} />, `<a href="${url}"></a>`);
  }
});

Deno.test("a link takes an icon from a data: URL, but no stylesheet or module", () => {
  renders(<link href="data:image/png,a" />, `<link href="data:image/png,a">`);
  for (const url of ["data:text/css,*{}", "DATA: text/css;image/,*{}", "data:text/javascript,1"]) {
    renders(<link href={url} />, `<link href="${BLOCKED}">`);
  }
});

Deno.test("data: URLs pass only where they cannot run", () => {
  const [svg, csv] = ["data:image/svg+xml,a", "data:text/csv,a"];
  renders(
    <>
      <img src={svg} />
      <link href="data:," />
      <a href={csv} />
    </>,
    `<img src="${svg}"><link href="data:,"><a href="${csv}"></a>`,
  );
  renders(
    <>
      <a href={svg} />
      <iframe src={svg} />
      <script src={csv} />
    </>,
    `<a href="${BLOCKED}"></a><iframe src="${BLOCKED}"></iframe><script src="${BLOCKED}"></script>`,
  );
});

Deno.test("a refresh cannot lead to code, and other meta content is untouched", () => {
  for (const content of [`0;url=${link}`, `0, URL = '${link}'`, `1.5 ${link}`]) {
    renders(
      <meta content={content} http-equiv="Refresh" />,
      `<meta content="${BLOCKED}" http-equiv="Refresh">`,
    );
  }
  renders(
    <meta http-equiv="refresh" content="0;url=/a" />,
    '<meta http-equiv="refresh" content="0;url=/a">',
  );
  renders(
    <meta name="description" content={`5 ${link}`} />,
    `<meta name="description" content="5 ${link}">`,
  );
});

Deno.test("srcdoc shows text as text, and JSX as a document", () => {
  const text = "<b>";
  renders(<iframe srcdoc={text} />, '<iframe srcdoc="&amp;lt;b&amp;gt;"></iframe>');
  renders(
    <iframe srcdoc={<p>{text}</p>} />,
    '<iframe srcdoc="&lt;p&gt;&amp;lt;b&amp;gt;&lt;/p&gt;"></iframe>',
  );
});
