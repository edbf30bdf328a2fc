import { existsSync } from "node:fs";
import { eventually } from "./wire.ts";

const TEMP_FOLDERS = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];

/** Debian keeps it in /usr/sbin, which is off an ordinary user's PATH. */
function findNginx(): string {
  const folders = [...Deno.env.get("PATH")?.split(":") ?? [], "/usr/sbin"];
  const found = folders.map((folder) => `${folder}/nginx`).find(existsSync);
  if (found) return found;
  throw new Error('Cannot start nginx: it is not installed. Run "apt-get install nginx".');
}

/** A private nginx on a free loopback port, with `directives` as its one `server` block. */
export async function startNginx(
  directives: string,
): Promise<{ port: number; url: string } & AsyncDisposable> {
  const program = findNginx();
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const folder = await Deno.makeTempDir({ prefix: "typelang-nginx-" });
  await Deno.writeTextFile(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off;
      ${TEMP_FOLDERS.map((name) => `${name}_temp_path ${name};`).join("\n")}
      server { listen 127.0.0.1:${port};\n${directives}\n}
    }`,
  );
  const args = ["-p", folder, "-c", "nginx.conf", "-e", "stderr"];
  const process = new Deno.Command(program, { args, stdout: "null", stderr: "piped" }).spawn();
  let running = true;
  const log = new Response(process.stderr).text().finally(() => running = false);
  const dispose = async () => {
    if (running) process.kill();
    await Promise.all([process.status, log]);
    await Deno.remove(folder, { recursive: true });
  };
  // It writes this file once it listens.
  await eventually(() => !running || existsSync(`${folder}/nginx.pid`), 60_000);
  if (running) return { port, url: `http://127.0.0.1:${port}`, [Symbol.asyncDispose]: dispose };
  await dispose();
  throw new Error(`Cannot start nginx: ${await log}`);
}
