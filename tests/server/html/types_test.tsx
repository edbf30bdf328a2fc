// deno-lint-ignore-file typelang/known-htmx-attributes -- the mistakes are the subject here
import type { JSX } from "@typelang/core/jsx-runtime";
import { renders } from "./renders.ts";

declare module "@typelang/core/jsx-runtime" {
  namespace JSX {
    interface IntrinsicElements {
      "star-rating": JSX.IntrinsicElements["span"] & { stars: number };
    }
  }
}

Deno.test("a custom element can be given types", () => {
  renders(<star-rating stars={4} id="a" />, '<star-rating stars="4" id="a"></star-rating>');
  // @ts-expect-error: stars is a number
  renders(<star-rating stars="4" />, '<star-rating stars="4"></star-rating>');
});

Deno.test("mistyped tags, attributes and values do not compile", () => {
  // @ts-expect-error: no such tag
  renders(<dvi />, "<dvi></dvi>");
  // @ts-expect-error: no such attribute
  renders(<a herf="/" />, '<a herf="/"></a>');
  // @ts-expect-error: not an attribute of this tag
  renders(<div href="/" />, '<div href="/"></div>');
  // @ts-expect-error: no such input type
  renders(<input type="txt" />, '<input type="txt">');
  // @ts-expect-error: no such value
  renders(<p aria-live="loud" />, '<p aria-live="loud"></p>');
  // @ts-expect-error: a void element has no content
  renders(<br {...{ children: "a" }} />, "<br>");
});

Deno.test("mistyped htmx attributes and swap modes do not compile", () => {
  // @ts-expect-error: a doubled letter
  renders(<p hx-gett="/" />, '<p hx-gett="/"></p>');
  // @ts-expect-error: a dropped letter
  renders(<p hx-triger="load" />, '<p hx-triger="load"></p>');
  // @ts-expect-error: swapped letters
  renders(<my-tag hx-tagret="#a" />, '<my-tag hx-tagret="#a"></my-tag>');
  // @ts-expect-error: the suffix is :inherited
  renders(<p hx-target:inherit="#a" />, '<p hx-target:inherit="#a"></p>');
  // @ts-expect-error: no such style
  renders(<p hx-swap="outerHtml" />, '<p hx-swap="outerHtml"></p>');
  // @ts-expect-error: no such modifier
  renders(<p hx-swap:inherited="none setle:1s" />, '<p hx-swap:inherited="none setle:1s"></p>');
  // @ts-expect-error: no such style
  renders(<p hx-swap-oob="inner:#a" />, '<p hx-swap-oob="inner:#a"></p>');
});

Deno.test("what htmx 4 and htmx 2 accept compiles", () => {
  renders(
    <hx-partial hx-target="#a" hx-swap="beforeend scroll:bottom settle:0ms" />,
    '<hx-partial hx-target="#a" hx-swap="beforeend scroll:bottom settle:0ms"></hx-partial>',
  );
  renders(
    <p hx-sse:connect="/s" hx-disabled-elt="this" hx-swap-oob="innerHTML:#a" />,
    '<p hx-sse:connect="/s" hx-disabled-elt="this" hx-swap-oob="innerHTML:#a"></p>',
  );
});

Deno.test("generic and wrapping components keep their inference", () => {
  const List = <T,>(props: { items: T[]; show: (item: T) => string }) =>
    props.items.map(props.show);
  const framed = <P extends object>(Inner: (props: P) => JSX.Element) => (props: P) => (
    <p>
      <Inner {...props} />
    </p>
  );
  const Button = framed((props: JSX.IntrinsicElements["button"]) => (
    <button type="button" {...props} />
  ));
  renders(
    <Button hx-swap="none">
      <List items={[1]} show={(n) => n.toFixed(1)} />
    </Button>,
    '<p><button type="button" hx-swap="none">1.0</button></p>',
  );
});
