/** A private PgBouncer in transaction mode, on loopback, before the PostgreSQL on `serverPort`. */
export async function startPgBouncer(serverPort: number, serverConnections: number) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = listener.addr;
  listener.close();
  const folder = await Deno.makeTempDir({ prefix: "typelang-pgbouncer-" });
  await Deno.chmod(folder, 0o755);
  await Deno.writeTextFile(
    `${folder}/pgbouncer.ini`,
    [
      "[databases]",
      `* = host=127.0.0.1 port=${serverPort} user=postgres`,
      "[pgbouncer]",
      "listen_addr = 127.0.0.1",
      `listen_port = ${port}`,
      "unix_socket_dir =",
      "auth_type = any",
      "pool_mode = transaction",
      `default_pool_size = ${serverConnections}`,
    ].join("\n"),
    { mode: 0o644 },
  );
  // It refuses to run as root.
  const user = Deno.uid() === 0 ? ["-u", "postgres"] : [];
  const process = new Deno.Command("/usr/sbin/pgbouncer", {
    args: [...user, `${folder}/pgbouncer.ini`],
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const ready = Promise.withResolvers<void>();
  const ended = (async () => {
    let log = "";
    for await (const text of process.stderr.pipeThrough(new TextDecoderStream())) {
      log = log.slice(-2000) + text;
      if (log.includes("process up")) ready.resolve();
    }
    ready.reject(new Error(`Cannot start PgBouncer: ${log}`));
  })();
  await ready.promise;
  return {
    port,
    async [Symbol.asyncDispose]() {
      process.kill("SIGTERM");
      await Promise.all([process.status, ended]);
      await Deno.remove(folder, { recursive: true });
    },
  };
}
