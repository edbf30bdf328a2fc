/**
 * The command: it runs the app and the type checker as processes of its own, and ends both. Deno's
 * `--watch` cannot do this job, since it goes on waiting for an edit after the app has had SIGTERM.
 */
import { readGraph, typeErrors } from "./compiler.ts";
import { type Edit, Edits } from "./edits.ts";
import { encodeNews, type News } from "./news.ts";
import { shortPaths, withSlashes } from "./paths.ts";
import { preloading } from "./preload.ts";

const USAGE = "Usage: deno run --allow-run --allow-read @typelang/core/dev [FLAGS] main.ts [ARGS]";
/** A little more than a server takes to shut down by default. */
const KILL_AFTER_MS = 6_000;

/** Resolves to the exit code. `self` is the URL of the module that the app's process loads first. */
export async function supervise(args: readonly string[], self: string): Promise<number> {
  try {
    const target = targetOf(args);
    const project = withSlashes(Deno.realPathSync("."));
    const run = ["run", ...preloading(self, project), ...args];
    return await new Supervisor(project, run, target).run();
  } catch (error) {
    console.error(`Cannot start development mode: ${(error as Error).message}\n${USAGE}`);
    return 2;
  }
}

/** The main module among the arguments of `deno run`, after the flags that other tools need too. */
export function targetOf(args: readonly string[]): string[] {
  const at = args.findIndex((arg) => /^[^-].*\.m?[jt]sx?$/.test(arg));
  if (at < 0) throw new Error("no main module was given");
  const flags = args.slice(0, at);
  const watching = flags.find((flag) => /^--(?:watch|hmr)/.test(flag));
  if (watching) throw new Error(`it restarts the app by itself, so leave out ${watching}`);
  const shared = flags.flatMap((flag, index) =>
    /^(?:-c|--config|--import-map)$/.test(flag)
      ? [flag, flags[index + 1]]
      : /^--(?:config=|import-map=|no-config|no-lock|node-modules-dir)/.test(flag)
      ? [flag]
      : []
  );
  return [...shared, args[at]];
}

/** `.env` may come and go between restarts, and Deno warns of an `--env-file` that is missing. */
function withEnvFile(args: readonly string[]): readonly string[] {
  if (args.some((arg) => /^--env(?:-file)?(?:=|$)/.test(arg))) return args;
  try {
    return Deno.statSync(".env").isFile ? args.toSpliced(1, 0, "--env-file=.env") : args;
  } catch {
    return args;
  }
}

class Supervisor {
  readonly #exit = Promise.withResolvers<number>();
  #app: AppProcess | undefined;
  /** Aborts the tools that are at work on an edit, once there is a newer one. */
  #tools = new AbortController();
  #restarts: Promise<void> = Promise.resolve();
  #checked: Promise<void> = Promise.resolve();
  #edited = false;
  #ending = false;

  constructor(
    private readonly project: string,
    private readonly args: readonly string[],
    private readonly target: readonly string[],
  ) {}

  async run(): Promise<number> {
    const signals = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM", "SIGHUP"];
    for (const name of signals) {
      Deno.addSignalListener(name as Deno.Signal, () => this.#exit.resolve(0));
    }
    using edits: Edits = new Edits(this.project, (edit) => this.#onEdit(edit, edits));
    this.#restart(edits);
    try {
      return await this.#exit.promise;
    } finally {
      this.#ending = true;
      this.#tools.abort();
      await this.#restarts;
      await Promise.all([this.#app?.stop(), this.#checked]);
    }
  }

  #onEdit(edit: Edit, edits: Edits): void {
    if (this.#ending) return;
    this.#edited = true;
    if (edit === "reload" && this.#app?.running) this.#app.tell({ kind: "reload" });
    else this.#restart(edits);
  }

  #restart(edits: Edits): void {
    this.#tools.abort();
    const { signal } = this.#tools = new AbortController();
    this.#restarts = this.#restarts.then(async () => {
      if (signal.aborted) return;
      const { files, errors } = await readGraph(this.target, signal);
      if (signal.aborted) return;
      if (files.length > 0) edits.follow(files);
      // The app that is running can show the mistake, and one that cannot load could not.
      if (errors !== "" && this.#app?.running) return this.#report(errors, true);
      if (this.#app !== undefined) console.error("Restarting after an edit");
      await Promise.all([this.#app?.stop(), this.#checked]);
      if (signal.aborted) return;
      this.#app = new AppProcess(withEnvFile(this.args), (code) => this.#onExit(code));
      if (errors !== "") return;
      this.#checked = typeErrors(this.target, signal).then((errors) => {
        if (!signal.aborted) this.#report(errors, false);
      });
    }).catch(this.#exit.reject);
  }

  #report(said: string, stale: boolean): void {
    const errors = shortPaths(said, this.project);
    if (errors !== "") console.error("%s", errors);
    this.#app?.tell({ kind: "compiled", errors, stale });
  }

  /** Before any edit the cause is a busy port or a setting, which no edit is likely to mend. */
  #onExit(code: number): void {
    if (!this.#edited) this.#exit.resolve(code);
    else if (!this.#ending) console.error("The app has stopped. It starts again after an edit.");
  }
}

class AppProcess {
  running = true;
  #asked = false;
  readonly #process: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #ended: Promise<void>;

  /** `onExit` is called if it ends without being asked to. */
  constructor(args: readonly string[], onExit: (code: number) => void) {
    this.#process = new Deno.Command(Deno.execPath(), { args: [...args], stdin: "piped" }).spawn();
    this.#input = this.#process.stdin.getWriter();
    this.#ended = this.#process.status.then(({ code }) => {
      this.running = false;
      this.#input.abort().catch(() => {});
      if (!this.#asked) onExit(code);
    });
  }

  tell(news: News): void {
    this.#input.write(encodeNews(news)).catch(() => {});
  }

  async stop(): Promise<void> {
    this.#asked = true;
    this.#signal("SIGTERM");
    const timer = setTimeout(() => this.#signal("SIGKILL"), KILL_AFTER_MS);
    await this.#ended;
    clearTimeout(timer);
  }

  #signal(name: Deno.Signal): void {
    try {
      this.#process.kill(name);
    } catch {
      // It has ended already.
    }
  }
}
