import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

const VERSIONS = "/usr/lib/postgresql";

/** Debian keeps the server's programs off the PATH, in a folder for each major version. */
function programFolder(): string {
  const folder = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
    .toSorted((a, b) => Number(b) - Number(a))
    .map((version) => join(VERSIONS, version, "bin"))
    .find((bin) => existsSync(join(bin, "initdb")));
  if (folder) return folder;
  throw new Error(
    `Cannot start PostgreSQL: ${VERSIONS} has no server. Run "apt-get install postgresql".`,
  );
}

async function outputOf(program: string, options: Deno.CommandOptions): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, options).output();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new Error(`Cannot run ${program}: ${decoder.decode(stderr)}`);
}

type Owner = { readonly uid?: number; readonly gid?: number };

/** PostgreSQL refuses to run as root, so root hands it to the user that the package made. */
async function findOwner(): Promise<Owner> {
  if (Deno.uid() !== 0) return {};
  const id = async (flag: string) => Number(await outputOf("id", { args: [flag, "postgres"] }));
  return { uid: await id("-u"), gid: await id("-g") };
}

export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** A private PostgreSQL on loopback. Disposing of it stops it and deletes its data. */
export class PostgresServer implements AsyncDisposable {
  readonly port: number = freePort();
  /** Connects as the superuser, with no password, to an empty database. */
  readonly url: string = `postgres://postgres@127.0.0.1:${this.port}/postgres`;
  #process: Deno.ChildProcess | undefined;
  #log = Promise.resolve("");

  private constructor(
    private readonly programs: string,
    private readonly owner: Owner,
    private readonly data: string,
    private readonly durable: boolean,
  ) {}

  /** Makes a new cluster, and resolves once it accepts connections. Only a `durable` one syncs. */
  static async start({ durable = false } = {}): Promise<PostgresServer> {
    const [programs, owner] = [programFolder(), await findOwner()];
    const data = await Deno.makeTempDir({ prefix: "typelang-postgres-" });
    const server = new PostgresServer(programs, owner, data, durable);
    try {
      await Deno.chown(data, owner.uid ?? null, owner.gid ?? null);
      await outputOf(join(programs, "initdb"), {
        ...owner,
        cwd: data,
        args: ["-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"],
      });
      await server.start();
      return server;
    } catch (error) {
      await server[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Starts a stopped server again, on the same data and port. */
  async start(): Promise<void> {
    if (this.#process) return;
    const settings = ["listen_addresses=127.0.0.1", "unix_socket_directories="];
    if (!this.durable) settings.push("fsync=off");
    const process = new Deno.Command(join(this.programs, "postgres"), {
      ...this.owner,
      cwd: this.data,
      args: ["-D", this.data, "-p", `${this.port}`, ...settings.flatMap((each) => ["-c", each])],
      stdin: "null",
      stdout: "null",
      stderr: "piped",
    }).spawn();
    this.#process = process;
    const ready = Promise.withResolvers<boolean>();
    this.#log = (async () => {
      let log = "";
      for await (const text of process.stderr.pipeThrough(new TextDecoderStream())) {
        log = log.slice(-4000) + text;
        if (log.includes("ready to accept connections")) ready.resolve(true);
      }
      ready.resolve(false);
      return log;
    })();
    if (await ready.promise) return;
    await process.status;
    this.#process = undefined;
    throw new Error(`Cannot start PostgreSQL: ${await this.#log}`);
  }

  /** Ends every connection, rolls back open transactions, and keeps what was committed. */
  async stop(): Promise<void> {
    const process = this.#process;
    this.#process = undefined;
    process?.kill("SIGINT");
    await Promise.all([process?.status, this.#log]);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await Deno.remove(this.data, { recursive: true });
  }
}
