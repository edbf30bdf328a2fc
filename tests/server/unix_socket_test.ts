import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

const script = (socket: string) => `
  import { createApp, json, route } from ${
  JSON.stringify(import.meta.resolve("../../server/mod.ts"))
};
  const routes = [route("GET /a/:b", ({ params, url, ip }) => json([params.b, url.href, ip]))];
  await using server = createApp({ routes }).serve();
  for (const host of ["Host: shop.test\\r\\n", ""]) {
    const connection = await Deno.connect({ transport: "unix", path: ${JSON.stringify(socket)} });
    await connection.write(new TextEncoder().encode("GET /a/1?c HTTP/1.0\\r\\n" + host + "\\r\\n"));
    console.log((await new Response(connection.readable).text()).split("\\n").at(-1));
  }
  console.log(String(server.port));
`;

Deno.test("serve answers on the Unix socket that DENO_SERVE_ADDRESS names", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const socket = `${folder}/app.sock`;
    const config = fileURLToPath(new URL("../deno.json", import.meta.url));
    const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["eval", "--config", config, script(socket)],
      env: { DENO_SERVE_ADDRESS: `unix:${socket}` },
    }).output();
    assert.deepEqual(new TextDecoder().decode(stdout).trim().split("\n"), [
      `Listening on unix:${socket}`,
      '["1","http://shop.test/a/1?c",null]',
      '["1","http://localhost/a/1?c",null]',
      "0",
    ], new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
