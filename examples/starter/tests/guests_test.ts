import assert from "node:assert/strict";
import { Log } from "@typelang/core";
import { client } from "@typelang/core/testing";
import { app, testHandlers } from "../main.ts";

const noLogs = Log.to(() => {});

Deno.test("a guest who signs is on the page, as text", async () => {
  await using fresh = app.with(...testHandlers, noLogs);
  const form = { name: "Ada", message: "<b>Hello</b>" };
  const page = await client(fresh).post("/", { form, follow: true });
  assert.equal(page.status, 200);
  assert.match(await page.text(), /Ada<\/strong><p>&lt;b&gt;Hello/);
});

Deno.test("a form with an empty field comes back with what was typed", async () => {
  await using fresh = app.with(...testHandlers, noLogs);
  const form = { name: "Ada", message: " " };
  const page = await client(fresh).post("/", { form, htmx: true });
  assert.equal(page.status, 422);
  assert.match(await page.text(), /value="Ada".*Fill in this field/s);
});

Deno.test("a name can sign only once", async () => {
  await using fresh = app.with(...testHandlers, noLogs);
  const form = { name: "Ada", message: "Hello" };
  await client(fresh).post("/", { form });
  const page = await client(fresh).post("/", { form });
  assert.equal(page.status, 422);
  assert.match(await page.text(), /Someone has signed with this name/);
});
