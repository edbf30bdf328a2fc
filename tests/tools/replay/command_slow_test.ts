import { match, strictEqual as equal } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { tempFolder } from "./rig.ts";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const FILE = "tests/tools/replay/fixtures/version_1.json";
const APP = ["--app", "tests/tools/replay/fixtures/shop.ts"];
const MENDED = { SHOP_MENDED: "1" };

async function deno(args: string[], env = {}): Promise<{ code: number; output: string }> {
  const options = { args, cwd: ROOT, env: { NO_COLOR: "1", ...env } };
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  return { code, output: await new Blob([stdout, stderr]).text() };
}

const task = (args: string[], env = {}) => deno(["task", "replay", ...args], env);

Deno.test("the task prints the timeline and the outcome", async () => {
  const { code, output } = await task([FILE, ...APP]);
  equal(code, 1, output);
  match(output, /POST \/checkout -> 500 in 18 ms/);
  match(output, /8\.0 ms +5\.0 ms +\d +Shop\.price\("tea", "warehouse"\) -> cancelled/);
  match(output, /No divergence\.\nThe status is 500, as recorded\.\nIt threw TypeError/);
  const mended = await task([FILE, ...APP], MENDED);
  equal(mended.code, 0, mended.output);
  match(mended.output, /The status is now 200; it was 500\./);
});

Deno.test("the test that it writes fails on the bug and passes without it", async () => {
  await using temp = await tempFolder();
  for (const [name, env] of [["before", {}], ["after", MENDED]] as const) {
    const test = `${temp.path}/new folder/${name}_test.ts`;
    match((await task([FILE, ...APP, `--test=${test}`], env)).output, /Wrote /);
    const run = ["test", "--config", "deno.json", "--no-check", "--allow-env", test];
    match((await deno(run)).output, /toFixed.*0 passed \| 1 failed/s);
    match((await deno(run, MENDED)).output, /1 passed \| 0 failed/);
    match((await task([FILE, ...APP, "--test", test])).output, /Cannot write .*exists/);
  }
});

Deno.test("a mistake on the command line is named", async () => {
  const cases = [
    [[], /no file was given/],
    [[FILE, "--fast"], /"--fast" was not expected/],
    [[FILE, "--app"], /--app needs a value/],
    [["missing.json"], /Cannot read missing\.json: /],
    [["LICENSE"], /Cannot read the recording: it is not JSON/],
    [[FILE, "--app", "missing.ts"], /Cannot load the app from missing\.ts: /],
    [[FILE, "--app", "mod.ts"], /Cannot use mod\.ts: it exports no app/],
  ] as const;
  for (const [args, cause] of cases) {
    const { code, output } = await task([...args]);
    equal(code, 2, output);
    match(output, cause);
  }
});
