/** The home page shows an app with a handler missing, and what the compiler says of it. */
import { match, strictEqual as equal } from "node:assert/strict";
import { cpSync } from "node:fs";
import { readSource } from "../../setup/source.ts";

const ROOT = new URL("../../", import.meta.url);

/** Runs `deno check app.ts` in a project that has the home page's route. */
async function check(app: string): Promise<{ success: boolean; printed: string }> {
  const cwd = Deno.realPathSync(Deno.makeTempDirSync());
  try {
    const { name, exports, compilerOptions } = JSON.parse(await readSource("deno.json"));
    const imports = Object.fromEntries(
      Object.entries<string>(exports).map((
        [key, path],
      ) => [name + key.slice(1), new URL(path, ROOT)]),
    );
    Deno.writeTextFileSync(`${cwd}/deno.json`, JSON.stringify({ imports, compilerOptions }));
    Deno.writeTextFileSync(`${cwd}/app.ts`, app);
    cpSync(new URL("routes/shop", ROOT), `${cwd}/routes/shop`, { recursive: true });
    const options = { args: ["check", "--quiet", "app.ts"], cwd, env: { NO_COLOR: "1" } };
    const { success, stderr } = await new Deno.Command(Deno.execPath(), options).output();
    return { success, printed: new TextDecoder().decode(stderr).replaceAll(`file://${cwd}/`, "") };
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
}

const app = await readSource("setup/samples/unpaid_app.txt");

Deno.test("the compiler error on the home page is what deno check prints, less one long type", async () => {
  const { printed } = await check(app);
  match(printed, /Missing handler: Payments/);
  const [error] = printed.replace(/'Route<.*?>\[\]'/, "'Route<…>[]'").split("\n\n");
  equal(await readSource("setup/samples/unpaid_error.txt"), `${error}\n`);
});

Deno.test("the guard with a forgotten yield* compiles, as the lint guide says", async () => {
  const { success, printed } = await check(await readSource("setup/samples/forgotten.txt"));
  equal(success, true, printed);
});

Deno.test("with the missing handler, the same app compiles", async () => {
  const { success, printed } = await check(app.replaceAll(/\bstock\b/g, "payments, stock"));
  equal(success, true, printed);
});
