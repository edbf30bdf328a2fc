import { throws } from "node:assert/strict";
import { raw } from "../../../server/html/html.ts";
import { renders } from "./renders.ts";

const [yes, no] = [true, false];
const quoted = `"><'&`;

Deno.test("values are escaped: written out, interpolated, spread or raw", () => {
  const expected = '<p title="&quot;&gt;&lt;&#39;&amp;"></p>';
  renders(<p title="&quot;><'&amp;" />, expected);
  renders(<p title={quoted} />, expected);
  renders(<p {...{ title: quoted }} />, expected);
  renders(<a href={raw(quoted)} />, '<a href="&quot;&gt;&lt;&#39;&amp;"></a>');
});

Deno.test("one template takes text, numbers and nothing in the same holes", () => {
  const input = (value?: string | number, id?: string) => <input value={value} id={id} name="n" />;
  renders(input("a", "b"), '<input value="a" id="b" name="n">');
  renders(input(0, ""), '<input value="0" id="" name="n">');
  renders(input("a"), '<input value="a" name="n">');
  renders(input(undefined, "b"), '<input id="b" name="n">');
  renders(input(), '<input name="n">');
});

Deno.test("a boolean attribute is present or absent", () => {
  renders(
    <input id={quoted[4]} checked={yes} disabled={no} required hidden={no} />,
    '<input id="&amp;" checked required>',
  );
  renders(<input {...{ checked: yes, disabled: no, hidden: yes }} />, "<input checked hidden>");
  renders(<textarea required={yes} readonly={no} />, "<textarea required></textarea>");
});

Deno.test("false is spelt out only where it differs from absence", () => {
  renders(
    <a
      aria-expanded={no}
      draggable={yes}
      data-on={no}
      hx-boost={no}
      hx-preserve={no}
      hx-swap-oob
    />,
    '<a aria-expanded="false" draggable="true" data-on="false" hx-boost="false" hx-swap-oob="true"></a>',
  );
  renders(<a hx-push-url:inherited={no} />, '<a hx-push-url:inherited="false"></a>');
});

Deno.test("htmx settings given as objects become JSON", () => {
  renders(
    <p hx-vals={{ q: `"js:` }} hx-headers:inherited={{ a: 1 }} />,
    '<p hx-vals="{&quot;q&quot;:&quot;\\&quot;js:&quot;}" hx-headers:inherited="{&quot;a&quot;:1}"></p>',
  );
});

Deno.test("names have one spelling, and key is not rendered", () => {
  renders(
    <svg viewBox={"0 0 1 " + 1} key="k">
      <path stroke-width="2" />
    </svg>,
    '<svg viewBox="0 0 1 1"><path stroke-width="2"></path></svg>',
  );
  renders(
    <my-tag className="a" htmlFor={quoted[4]} fooBar="b" />,
    '<my-tag class="a" for="&amp;" foobar="b"></my-tag>',
  );
  renders(<p {...{ "hx-status:5xx": "swap:none" }} />, '<p hx-status:5xx="swap:none"></p>');
});

Deno.test("a spread name that could end the name or the tag is refused", () => {
  for (const name of ["", "a b", "a=b", 'a"', "a'", "a>", "a/", "a\n", "a\0", "<a"]) {
    throws(() => <p {...{ [name]: "x" }} />, /Cannot render attribute ".*": the name is not valid/);
  }
});

Deno.test("more spread names than the cache holds still render", () => {
  for (let n = 0; n < 3000; n++) {
    renders(<p {...{ [`data-${n}`]: n }} />, `<p data-${n}="${n}"></p>`);
  }
});

Deno.test("objects, functions and JSX are refused as values", () => {
  // @ts-expect-error: style is text
  throws(() => <p style={{ color: "red" }} />, /attribute "style": .* got a plain object/);
  // @ts-expect-error: there is no client to run a function
  throws(() => <p onclick={() => {}} />, /attribute "onclick": .* got a function/);
  throws(() => <my-tag hx-vals={Promise.resolve() as never} />, /got a promise/);
  throws(() => <a href={<b>{quoted}</b>} />, /attribute "href": .* got JSX/);
});

Deno.test("dangerouslySetInnerHTML is no second way around escaping", () => {
  const props = { dangerouslySetInnerHTML: { __html: quoted } };
  throws(() => <my-tag {...props} />, /use raw\(\) as a child/);
});
