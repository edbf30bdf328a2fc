import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import { allows, findings, forbids } from "./findings.ts";

Deno.test("an attribute that htmx does not know is reported", () => {
  forbids(
    "known-htmx-attributes",
    "<a hx-fetch='/' />",
    "<a data-hx-gett='/' />",
    "<a hx-get:inherited='/' />",
    "<a hx-sse:open='/' />",
    "<Button hx-swop='none' />",
  );
});

Deno.test("the finding suggests the nearest name, in any folder", () => {
  const [finding, ...others] = findings("<a hx-terget:inherited='a' />; let b;", "/app/main.tsx");
  match(finding.hint ?? "", /Did you mean hx-target:inherited\?/);
  deepEqual(others, []);
});

Deno.test("the attributes of htmx 4 and htmx 2 are allowed", () => {
  allows(
    "<a hx-get='/' hx-target:inherited='a' hx-vals:append='a' hx-sse:connect='/' />",
    "<a hx-on:my-event={a} hx-on--after-request={a} data-hx-ext='a' hx-disabled-elt='a' data-a='b' />",
  );
});
