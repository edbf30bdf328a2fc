/** Times `deno check` on generated apps, whose routes each have a parameter, a step and an error. */
const source = (size: number, handled: boolean) => `
import { Console, defineInterface, fallible, ok, seq } from "@typelang/core";
import { createApp, json, route, text } from "@typelang/core/server";

const Items = defineInterface("Items", {
  find: fallible<(id: string) => { id: string }, { tag: "NotFound" }>(),
});
${
  Array.from({ length: size }, (_, n) => `
const route${n} = route("GET /kind${n}/:id${n}", ({ params }) =>
  seq()
    .let("item", () => Items.find(params.id${n}))
    .tap((item) => Console.log(item.id))
    .returnWith(({ item }) => json({ item, field${n}: ${n} })));`).join("")
}

export default createApp({
  routes: [${Array.from({ length: size }, (_, n) => `route${n}`).join(", ")}],
  handlers: [${handled ? "Items.handler({ find: (id) => ok({ id }) })" : ""}],
  errors: { NotFound: () => text("None", { status: 404 }) },
});
// ${crypto.randomUUID()} keeps Deno from reusing an earlier check.
`;

const config = new URL("deno.json", import.meta.url).pathname;
const file = await Deno.makeTempFile({ suffix: ".ts" });

async function seconds(size: number, handled = true): Promise<number> {
  await Deno.writeTextFile(file, source(size, handled));
  const began = performance.now();
  const args = ["check", "--quiet", "--config", config, file];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  const printed = new TextDecoder().decode(stderr);
  if (handled ? !success : !printed.includes("Missing handler: Items")) {
    throw new Error(`Cannot time the check of ${size} routes: it printed ${printed || "nothing"}`);
  }
  return (performance.now() - began) / 1000;
}

try {
  // The first check also fills Deno's caches.
  await seconds(1);
  for (const size of [1, 500, 1_000, 2_000]) {
    const [whole, lacking] = [await seconds(size), await seconds(size, false)];
    console.log(
      `deno check, ${size} routes: ${whole.toFixed(1)} s, or ${
        lacking.toFixed(1)
      } s with a handler missing`,
    );
  }
} finally {
  await Deno.remove(file);
}
