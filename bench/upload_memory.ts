/** The server's peak memory while it takes one upload and saves it, with and without `uploadDir`. */
import { resourceUsage } from "node:process";
import { Async, gen } from "../mod.ts";
import { Schema } from "../schema/mod.ts";
import { createApp, json, route } from "../server/mod.ts";

const MB = 1_000_000;
const peakMb = () => Math.round(resourceUsage().maxRSS * 1024 / MB);

function serve(folder: string, uploadDir: string | undefined): void {
  const body = Schema.Struct({ file: Schema.File });
  const save = route(
    "POST /",
    { body, uploadDir, limits: { bodyBytes: 2 ** 31 } },
    ({ body }) =>
      gen(function* () {
        yield* Async.await(() => Deno.writeFile(`${folder}/saved`, body.file.stream()));
        return json({ idleMb, peakMb: peakMb() });
      }),
  );
  const onListen = ({ port }: Deno.NetAddr) => console.log(port);
  Deno.serve({ hostname: "127.0.0.1", port: 0, onListen }, createApp({ routes: [save] }).fetch);
  const idleMb = peakMb();
}

/** Sends the form as a browser does, with its length. `fetch` would have to hold all of it for that. */
async function upload(port: number, megabytes: number): Promise<string> {
  const start = "--edge\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n";
  const end = "\r\n--edge--";
  const head = "POST / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n" +
    "Content-Type: multipart/form-data; boundary=edge\r\n" +
    `Content-Length: ${start.length + megabytes * MB + end.length}\r\n\r\n`;
  const megabyte = new Uint8Array(MB).map(() => Math.random() * 256);
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  const writer = connection.writable.getWriter();
  await writer.write(new TextEncoder().encode(head + start));
  for (let sent = 0; sent < megabytes; sent++) await writer.write(megabyte);
  await writer.write(new TextEncoder().encode(end));
  return (await new Response(connection.readable).text()).split("\r\n\r\n")[1];
}

async function measure(kept: "memory" | "disk", megabytes: number): Promise<void> {
  const folder = await Deno.makeTempDir();
  const args = [
    "run",
    "-A",
    "--unstable-no-legacy-abort",
    import.meta.url,
    folder,
    ...kept === "disk" ? [folder] : [],
  ];
  const server = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
  try {
    const port = parseInt(new TextDecoder().decode((await server.stdout.getReader().read()).value));
    const memory = JSON.parse(await upload(port, megabytes));
    const savedMb = (await Deno.stat(`${folder}/saved`)).size / MB;
    console.log(JSON.stringify({ kept, savedMb, ...memory }));
  } finally {
    server.kill();
    await server.status;
    await Deno.remove(folder, { recursive: true });
  }
}

if (Deno.args.length > 0) serve(Deno.args[0], Deno.args[1]);
else {
  await measure("memory", 100);
  await measure("disk", 100);
  await measure("disk", 1_000);
}
