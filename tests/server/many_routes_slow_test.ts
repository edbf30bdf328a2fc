/** A long list of routes is checked by another way than a short one, and must be told the same. */
import assert from "node:assert/strict";

const source = (size: number, handlers: string) => `
import { defineInterface, op } from "@typelang/core";
import { createApp, route, text } from "@typelang/core/server";

const Items = defineInterface("Items", { name: op<() => string>() });
const named = function* () {
  return text(yield* Items.name());
};
export default createApp({
  routes: [
    route("GET /needs", named),
    route("GET /needs/more", named),
    ${Array.from({ length: size }, (_, n) => `route("GET /plain${n}", () => text(""))`).join(",")}
  ],
  handlers: [${handlers}],
});
`;

Deno.test("a missing handler is named alike among few routes and among many", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const apps = {
      "few.ts": source(1, ""),
      "many.ts": source(60, ""),
      "whole.ts": source(60, 'Items.handler({ name: () => "tea" })'),
    };
    for (const [name, text] of Object.entries(apps)) {
      await Deno.writeTextFile(`${folder}/${name}`, text);
    }
    const config = new URL("../deno.json", import.meta.url).pathname;
    const { stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["check", "--quiet", "--config", config, ...Object.keys(apps)],
      cwd: folder,
      env: { NO_COLOR: "1" },
    }).output();
    const errors = new TextDecoder().decode(stderr).match(/^TS\d+.*?(?= is missing|$)/gm) ?? [];
    assert.equal(errors.length, 2, errors.join("\n"));
    assert.match(errors[0]!, /"Missing handler: Items, which GET \/needs(\/more)? needs"/);
    assert.equal(errors[1], errors[0]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
