import { existsSync } from "node:fs";
import { eventually } from "./wire.ts";

/** Debian keeps it in /usr/sbin, which is off an ordinary user's PATH. */
function findPgBouncer(): string {
  const folders = [...Deno.env.get("PATH")?.split(":") ?? [], "/usr/sbin"];
  const found = folders.map((folder) => `${folder}/pgbouncer`).find(existsSync);
  if (found) return found;
  throw new Error('Cannot start PgBouncer: it is not installed. Run "apt-get install pgbouncer".');
}

/** A private PgBouncer on a free loopback port, in front of the PostgreSQL on `serverPort`. */
export async function startPgBouncer(
  serverPort: number,
  mode: "session" | "transaction",
  serverConnections = 20,
): Promise<{ url: string } & AsyncDisposable> {
  const program = findPgBouncer();
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const settings = await Deno.makeTempFile({ prefix: "typelang-pgbouncer-" });
  await Deno.chmod(settings, 0o644);
  const lines = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${serverPort} user=postgres`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    `pool_mode = ${mode}`,
    `default_pool_size = ${serverConnections}`,
  ];
  await Deno.writeTextFile(settings, lines.join("\n"));
  // It refuses to run as root.
  const args = Deno.uid() === 0 ? ["-u", "postgres", settings] : [settings];
  const process = new Deno.Command(program, { args, stdout: "null", stderr: "piped" }).spawn();
  let [log, running] = ["", true];
  const logged = (async () => {
    for await (const text of process.stderr.pipeThrough(new TextDecoderStream())) log += text;
    running = false;
  })();
  const dispose = async () => {
    if (running) process.kill("SIGKILL");
    await Promise.all([process.status, logged, Deno.remove(settings)]);
  };
  await eventually(() => !running || log.includes("process up"), 60_000);
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  if (running) return { url, [Symbol.asyncDispose]: dispose };
  await dispose();
  throw new Error(`Cannot start PgBouncer: ${log}`);
}
