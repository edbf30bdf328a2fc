import { strictEqual as equal, throws } from "node:assert/strict";
import { Console, seq } from "@typelang/core";
import { type Child, Fragment, jsx } from "@typelang/core/jsx-runtime";
import { raw } from "../../../server/html/html.ts";
import { renders } from "./renders.ts";

const hostile = `<b a="1" c='2'>&amp;`;
const escaped = "&lt;b a=&quot;1&quot; c=&#39;2&#39;&gt;&amp;amp;";

Deno.test("text is escaped, whether it is written out or interpolated", () => {
  renders(<p>{hostile}</p>, `<p>${escaped}</p>`);
  renders(
    <p>it's &lt; "that" &amp;lt; é 😀</p>,
    "<p>it&#39;s &lt; &quot;that&quot; &amp;lt; é 😀</p>",
  );
  renders(<title>{"</title>"}</title>, "<title>&lt;/title&gt;</title>");
  renders(<textarea>{hostile}</textarea>, `<textarea>${escaped}</textarea>`);
});

Deno.test("numbers render, zero included, and blanks do not", () => {
  const values = [0, -1.5, 10n, null, undefined, true, false, ""];
  renders(<p>{values}</p>, "<p>0-1.510</p>");
  renders(<p>{values[0]}|{values[3]}|{values[5]}</p>, "<p>0||</p>");
});

Deno.test("rendered JSX and raw() are not escaped again", () => {
  const inner = <i>{"<"}</i>;
  renders(<p>{inner}{raw("<br>")}</p>, "<p><i>&lt;</i><br></p>");
  equal(`${inner}`, "<i>&lt;</i>");
});

Deno.test("fragments add no element, and void elements have no end tag", () => {
  renders(
    <>
      <br />
      <div />
      <img alt={hostile} />x
    </>,
    `<br><div></div><img alt="${escaped}">x`,
  );
  renders(
    <Fragment key="k">
      {hostile}
      <hr />
    </Fragment>,
    `${escaped}<hr>`,
  );
});

Deno.test("a component gets its props and children, and may return any child", () => {
  const Card = (props: { title: string; children?: Child }) => (
    <p title={props.title}>{props.children}</p>
  );
  const Text = () => hostile;
  const Nothing = () => null;
  renders(
    <Card title="t">
      <Text />
      <Nothing />
      {1}
    </Card>,
    `<p title="t">${escaped}1</p>`,
  );
  renders(<Text />, escaped);
  renders(<Nothing />, "");
});

Deno.test("a leading line break survives in pre and textarea", () => {
  const text = "\nfirst";
  renders(<textarea name="a">{text}</textarea>, '<textarea name="a">\n\nfirst</textarea>');
  renders(
    <pre>{text}<b id={text}>{text}</b></pre>,
    '<pre>\n\nfirst<b id="\nfirst">\nfirst</b></pre>',
  );
  renders(<pre><code>{text}</code></pre>, "<pre><code>\nfirst</code></pre>");
});

Deno.test("long and deeply nested arrays do not overflow the stack", () => {
  let nested: Child = "x";
  for (let depth = 0; depth < 100_000; depth++) nested = [nested];
  renders(<p>{nested}</p>, "<p>x</p>");
  equal((<>{Array(500_000).fill("a")}</>).markup.length, 500_000);
});

Deno.test("an array may appear twice, but not inside itself", () => {
  const shared = ["a"];
  renders(<p>{[[shared, shared], shared]}</p>, "<p>aaa</p>");
  const cycle: Child[] = [];
  cycle.push(cycle);
  throws(() => <p>{cycle}</p>, /an array holds itself/);
});

Deno.test("data shaped like Html is refused, not trusted", () => {
  const forged = { markup: "<script>", toString: () => "<script>" };
  // @ts-expect-error: Html is nominal
  throws(() => <p>{forged}</p>, /Cannot render a child: .* got a plain object/);
  // @ts-expect-error: raw() takes text
  throws(() => raw(undefined), /Cannot make raw markup: expected a string, got undefined/);
});

Deno.test("promises, functions and other objects are refused by kind", () => {
  // @ts-expect-error: a promise is no child
  throws(() => <p>{Promise.resolve("a")}</p>, /got a promise.* in the route/);
  // @ts-expect-error: nor is a function
  throws(() => <p>{[() => "a"]}</p>, /got a function/);
  // @ts-expect-error: nor is a date
  throws(() => <p>{new Date(0)}</p>, /got an instance of Date/);
});

Deno.test("a program is refused, and not run", () => {
  // @ts-expect-error: a program is no child
  throws(() => <p>{Console.log("a")}</p>, /got a program.* in the route/);
  // @ts-expect-error: nor is an unfinished chain
  throws(() => <p>{seq()}</p>, /Cannot render a child: .* in the route/);
});

Deno.test("an async component is refused, and its rejection does not go unhandled", async () => {
  const Late = () => Promise.reject(new Error("late"));
  // @ts-expect-error: components are synchronous
  throws(() => <Late />, /got a promise/);
  await new Promise((resolve) => setTimeout(resolve));
});

Deno.test("a tag that is not a name is refused", () => {
  for (const tag of ["", "p onclick=a", "p><script", "!--", "1", "ſcript"]) {
    throws(() => jsx(tag, null), /Cannot render element ".*": the name is not valid/);
  }
  throws(() => jsx(undefined as never, null), /expected a tag or a component, got undefined/);
});
