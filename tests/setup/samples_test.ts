/** Importing the samples that no page runs is what has them type-checked. */
import {
  deepStrictEqual as deepEqual,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Exception, stack } from "@typelang/core";
import { Books, titleOf } from "../../routes/learn/samples/handlers.ts";
import plugin from "../../setup/samples/lint.ts";
import { counted, fromFolder } from "../../setup/samples/live_handlers.ts";
import * as plain from "../../setup/samples/plain.ts";
import recommended from "../../setup/samples/recommended.ts";
import { withoutState } from "../../setup/samples/refused.ts";

Deno.test("the plain TypeScript gives the results that the typelang beside it does", async () => {
  equal(plain.feedOf({ tag: "Beta", build: 7 }), "/beta/7");
  throws(() => plain.feedOf({ tag: "Retired" }), /closed/);
  throws(() => plain.parseUser(`{ "name": 42 }`), /needs a name/);
  deepEqual(await plain.greetInATest(), { result: "Hello, Ada", logs: ["found Ada"] });
  deepEqual(
    await plain.loadPage((part) => Promise.resolve(part), new AbortController().signal),
    { user: "user", posts: "posts", stats: "stats" },
  );
  const orders = { find: () => Promise.resolve({ net: 50 }) };
  equal(await new plain.Checkout(orders, { send: () => Promise.resolve() }).confirm("A7"), 60);
});

Deno.test("the live handlers in the guide answer as it says", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeTextFile(`${folder}/1.txt`, "Emma");
    const files = stack(fromFolder(folder), Exception.tryCatch());
    deepEqual(await files.run(titleOf("1")), { tag: "Ok", value: "Emma" });
    deepEqual(await files.run(titleOf("2")), { tag: "Err", error: { tag: "Unknown", isbn: "2" } });
    deepEqual(await files.run(Books.count()), { tag: "Ok", value: 1 });
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  const tally = stack(counted, Exception.tryCatch());
  for (const _ of [1, 2]) equal((await tally.run(titleOf("1"))).calls, 1);
});

Deno.test("the program that must not compile lacks State when it runs, too", async () => {
  await rejects(withoutState, /State\.get/);
});

Deno.test("the recommended preset reports what the guide says, and allows if and loops", () => {
  const rulesFor = (sample: string) => {
    const source = Deno.readTextFileSync(new URL(`../../setup/samples/${sample}`, import.meta.url));
    const found = Deno.lint.runPlugin(recommended, `${Deno.cwd()}/routes/sample.ts`, source);
    return [...new Set(found.map(({ id }) => id))].sort();
  };
  deepEqual(rulesFor("forgotten.txt"), ["typelang/no-unrun-program"]);
  deepEqual(rulesFor("plain.ts"), ["typelang/no-clock", "typelang/no-console"]);
});

Deno.test("the lint plugin in the guide reports the plain TypeScript beside it", () => {
  const source = Deno.readTextFileSync(new URL("../../setup/samples/plain.ts", import.meta.url));
  const found = Deno.lint.runPlugin(plugin, `${Deno.cwd()}/routes/plain.ts`, source);
  const rules = new Set(found.map(({ id }) => id));
  for (const rule of ["clock", "console", "throw"]) equal(rules.has(`typelang/no-${rule}`), true);
});
