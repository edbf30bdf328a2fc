/** Starts and stops the app that docs/deployment.md prints, with the flags of its task. */
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { listing } from "../support/manual.ts";
import { startNginx } from "../support/nginx.ts";
import { start } from "../support/process.ts";

Deno.test("the manual's app runs behind its proxy, logs JSON and stops cleanly", async () => {
  const folder = await Deno.makeTempDir();
  await using _ = { [Symbol.asyncDispose]: () => Deno.remove(folder, { recursive: true }) };
  const { tasks } = JSON.parse(listing("deployment", "json"));
  const words: string[] = tasks.start.split(" ");
  const main = pathToFileURL(`${folder}/${words.at(-1)}`);
  await Deno.writeTextFile(main, listing("deployment", "ts"));

  const [name, value] = /^Environment=(\w+)=(.*)$/m.exec(listing("deployment", "ini"))!.slice(1);
  await using app = await start(main, words.slice(1, -1), [], { PORT: "0", [name]: value });
  await using nginx = await startNginx(
    listing("deployment", "nginx").replace(":8000", `:${app.port}`),
  );
  const read = async (url: string) =>
    await (await fetch(url, { headers: { "x-forwarded-for": "192.0.2.7" } })).text();

  assert.equal(await read(`${nginx.url}/health`), "ok");
  // The app believes one proxy, and not what the client wrote before that proxy's entry.
  assert.equal(await read(`http://127.0.0.1:${app.port}/whoami`), '{"ip":"192.0.2.7"}');
  assert.equal(await read(`${nginx.url}/whoami`), '{"ip":"127.0.0.1"}');

  app.child.kill("SIGTERM");
  assert.equal((await app.ended).code, 0);
  assert.deepEqual(app.lines().slice(1).map((line) => JSON.parse(line).path), [
    "/whoami",
    "/whoami",
  ]);
});
