import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { start } from "../support/process.ts";
import { ask, eventually, Wire } from "../support/wire.ts";

const APP = new URL("./lifetime_app.ts", import.meta.url);
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The shop, and the service that its pool connects to, which answers for `slow` when told to. */
async function shop(...args: string[]) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const asked: string[] = [];
  const gate = Promise.withResolvers<void>();
  const served = listener.accept().then(async (connection) => {
    listener.close();
    for await (const bytes of connection.readable) {
      asked.push(new TextDecoder().decode(bytes));
      if (asked.at(-1)!.endsWith("slow")) await gate.promise;
      await connection.write(new TextEncoder().encode("450"));
    }
  });
  const settings = { PRICES_PORT: `${listener.addr.port}`, PRICES_KEY: "key-8c1f27d0" };
  const server = await start(APP, ["run", "--allow-net=127.0.0.1", "-ERW"], args, settings);
  const stop = async () => {
    server.child.kill("SIGTERM");
    const { code } = await server.ended;
    await served;
    return code;
  };
  return { ...server, asked, answer: gate.resolve, stop };
}

async function deno(...args: string[]) {
  const env = { NO_COLOR: "1" };
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, env, cwd: ROOT })
    .output();
  return { code, output: await new Blob([stdout, stderr]).text() };
}

Deno.test("SIGTERM finishes a request, its after-reply task and a slow pool, in order", async () => {
  await using server = await shop("tidy");
  const response = ask(server, "GET /buy/slow");
  await eventually(() => server.asked.length > 0);
  const code = server.stop();
  await eventually(() => Wire.connect(server.port).then((wire) => wire.close(), () => true));
  server.answer();
  assert.deepEqual([(await response).body, await code], ["450", 0]);
  assert.deepEqual(server.lines().slice(1), [
    "request done",
    "receipt for 450",
    "pool closed",
    "tidied",
  ]);
});

const CUT_OFF = {
  "stuck-pool": /not closed after 1500 ms: Prices/,
  "stuck-await": /code that awaits finished is running 1500 ms after/,
};
for (const [mode, report] of Object.entries(CUT_OFF)) {
  Deno.test(`what the deadline cuts off is logged, and the exit code is 1: ${mode}`, async () => {
    await using server = await shop(mode);
    assert.equal(await server.stop(), 1);
    const entries = server.lines().filter((line) => line[0] === "{").map((l) => JSON.parse(l));
    assert.match(entries.find(({ level }) => level === "error").message, report);
  });
}

Deno.test("a callback of finished that the deadline cuts off gets a warning", async () => {
  await using server = await shop("stuck-then");
  assert.equal(await server.stop(), 0);
  assert.match(server.lines().join(), /"warn".*other work is left 1500 ms after the signal/);
});

Deno.test("settings that are missing end the process, with their names", async () => {
  const { code, output } = await deno("run", "--allow-net=127.0.0.1", "-ER", APP.href, "serve");
  assert.equal(code, 1);
  assert.match(output, /Cannot open Prices: .*PRICES_PORT.*PRICES_KEY/s);
  assert.doesNotMatch(output, /Listening/);
});

Deno.test("a recording replays with no network permission and no settings", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await using server = await shop("record", folder);
    await ask(server, "GET /buy/tea");
    assert.equal(await server.stop(), 0);
    const [{ name }] = [...Deno.readDirSync(folder)];
    assert.doesNotMatch(Deno.readTextFileSync(`${folder}/${name}`), /key-8c1f27d0/);
    const { code, output } = await deno(
      ...["run", "--no-prompt", "--allow-read", "scripts/replay.ts", `${folder}/${name}`],
      ...["--app", fileURLToPath(APP)],
    );
    assert.equal(code, 0, output);
    assert.match(output, /Prices\.of\("tea"\)/);
    assert.doesNotMatch(output, /^(?:receipt for|pool closed)/m);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
