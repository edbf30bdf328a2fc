/** `Deno.serve`, with a shutdown that ends by a deadline. */
import { flush, printError } from "../../runtime/support.ts";
import type { CompiledApp } from "./compiled.ts";
import { dispatch } from "./dispatch.ts";
import type { Lifetime, Listener } from "./lifetime.ts";
import { Signals } from "./process.ts";
import { resultOf, startTask } from "../lifecycle/background.ts";
import { InFlight, type Open, shuttingDown } from "../lifecycle/in_flight.ts";
import { checkTimes, type Shutdown, type ShutdownOptions } from "../lifecycle/shutdown.ts";
import { BodyCutShort } from "../lifecycle/streamed_body.ts";
import { onDeploy } from "../lifecycle/deploy.ts";
import type { Connection } from "../request/exchange.ts";

/** Where and how an app listens. */
export interface ServeOptions extends ShutdownOptions {
  /** The default is `127.0.0.1`, or every interface on Deno Deploy. */
  readonly hostname?: string;
  /** The default is 8000. Zero picks a free port. */
  readonly port?: number;
  /** A PEM certificate chain and its key, to serve HTTPS. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /**
   * Lets Deno compress responses, except event streams. The default is Deno's own: off in 2.9, and
   * always on in 2.5.
   */
  readonly compression?: boolean;
  /** Whether SIGINT and SIGTERM shut the server down and end the process. The default is true. */
  readonly handleSignals?: boolean;
  /** Called with the server's URL once it is ready. The default prints it. */
  readonly onListen?: (url: string) => void;
}

/** A listening app. `await using` shuts it down. */
export interface Server extends AsyncDisposable {
  /** Its address, such as `http://127.0.0.1:8000`, or `unix:/run/app.sock`. */
  readonly url: string;
  /** The port that it got, or 0 on a Unix socket. */
  readonly port: number;
  /**
   * Resolves when the `perApp` handlers have opened. Requests that come earlier wait for them. If
   * one cannot open, the server stops, and this and `finished` reject with the cause.
   */
  readonly ready: Promise<void>;
  /**
   * Resolves when a shutdown has ended. After a signal, code that awaits it has until the deadline,
   * and at least half a second. Then the process is ended, with code 1 if that code is still
   * running, or with a warning if only a timer or the like is left. If nothing awaits it, the
   * process ends within half a second.
   */
  readonly finished: Promise<void>;
  /**
   * Stops accepting, ends event streams and sockets, and waits for other requests. The app's last
   * server then waits for background work and closes the app. What is cut off is logged.
   */
  shutdown(): Promise<void>;
}

/** Answers a server's requests in place of its app, until it is told to stop. */
export interface Front {
  answer(request: Request, connection: Connection): Promise<Response>;
  stop(): void;
}

let frontOf: ((app: CompiledApp) => Front) | undefined;

/** Puts a front before each server that starts from now on. Development mode does this. */
export function answerThrough(make: (app: CompiledApp) => Front): void {
  frontOf = make;
}

const UPLOAD_POLL_MS = 10;

export function serve(compiled: CompiledApp, lifetime: Lifetime, options: ServeOptions): Server {
  const { port = 8000, handleSignals = true, compression } = options;
  // One app may listen on several ports, and shutting one down must leave the others' requests be.
  const app = { ...compiled, inFlight: new InFlight(), seesExit: handleSignals };
  checkTimes(options, "listen");
  if (lifetime.closing) throw new Error("Cannot listen: the app is closing");
  const { hostname = onDeploy() ? "0.0.0.0" : "127.0.0.1" } = options;
  const front = frontOf?.(app);
  const server = listen(hostname, port, {
    ...options.tls,
    ...compression === undefined ? {} : { automaticCompression: compression },
    handler: front === undefined
      ? (request, info) => app.inFlight.draining ? turnAway() : dispatch(app, request, info)
      : (request, info) => app.inFlight.draining ? turnAway() : front.answer(request, info),
    onListen() {},
    onError(error) {
      if (!(error instanceof BodyCutShort)) printError("Cannot finish a response:", error);
      return new Response(null, { status: 500 });
    },
  });

  const url = urlOf(server.addr, options.tls ? "https" : "http");
  const { onListen = (url) => console.log(`Listening on ${url}`) } = options;

  const log = (level: "warn" | "error", message: string) => app.handlers.log(level, message);
  const finished = Promise.withResolvers<void>();
  let stopping: Promise<void> | undefined;
  let failure: { readonly error: unknown } | undefined;
  const stop = () => stopping ??= lifetime.remove(listener);
  const signals = new Signals(stop);
  const listener: Listener = {
    inFlight: app.inFlight,
    options,
    stopListening: (shutdown) => {
      front?.stop();
      return stopListening(server, app.inFlight, shutdown);
    },
    stopped(shutdown) {
      stopping ??= Promise.resolve();
      flush();
      if (handleSignals) signals.listen("remove");
      if (shutdown.error !== undefined) log("error", shutdown.error.message);
      signals.exit(shutdown, log);
      if (failure === undefined) finished.resolve();
      else finished.reject(failure.error);
    },
  };
  lifetime.add(listener);
  if (handleSignals) signals.listen("add");

  // A failure ends the process as an unhandled rejection, unless either promise is looked at.
  finished.promise.catch(() => {});
  const ready: Promise<void> = open(app, () => onListen(url)).catch(async (error) => {
    if (error === shuttingDown()) ready.catch(() => {});
    else failure = { error };
    await stop();
    throw error;
  });
  const shutdown = () => {
    signals.awaited = true;
    return stop();
  };
  return {
    url,
    port: server.addr.port ?? 0,
    ready,
    get finished() {
      signals.awaited = true;
      ready.catch(() => {});
      return finished.promise;
    },
    shutdown,
    [Symbol.asyncDispose]: shutdown,
  };
}

/** `DENO_SERVE_ADDRESS` can make Deno listen on another kind of address than it was asked for. */
function urlOf(bound: Deno.Addr, scheme: string): string {
  if ("path" in bound) return `unix:${bound.path}`;
  if ("cid" in bound) return `vsock:${bound.cid}:${bound.port}`;
  const host = bound.hostname.includes(":") ? `[${bound.hostname}]` : bound.hostname;
  return `${scheme}://${host}:${bound.port}`;
}

/** Opens the `perApp` handlers, starts the workers, and calls `opened`: at once if it has neither. */
function open(app: CompiledApp, opened: () => void): Promise<void> {
  const { open } = app.handlers;
  if (open === undefined && app.jobs === undefined) return Promise.resolve(void opened());
  const task = startTask(app, open, { name: "start-up", bare: true, endless: true });
  const startJobs = () => app.inFlight.draining ? undefined : app.jobs?.start(app);
  return resultOf(task, "Cannot start the app").then(startJobs).then(opened);
}

function listen(
  hostname: string,
  port: number,
  options: Deno.ServeTcpOptions & Deno.ServeInit<Deno.NetAddr>,
): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname, port, ...options });
  } catch (cause) {
    if (!(cause instanceof Deno.errors.AddrInUse)) throw cause;
    const message = `Cannot listen on ${hostname}:${port}: another program is using that port`;
    throw new Deno.errors.AddrInUse(message, { cause });
  }
}

/** No abort signal is used: aborting during `shutdown()` ends the process with an error. */
async function stopListening(
  server: Deno.HttpServer,
  inFlight: InFlight,
  shutdown: Shutdown,
): Promise<void> {
  const { graceMs, cleanupMs } = shutdown.times;
  // Deno 2.9's `shutdown()` cuts off request bodies that are still arriving.
  while (inFlight.all.some(mayBeUploading) && shutdown.left(graceMs) > 0) {
    await new Promise((resolve) => setTimeout(resolve, UPLOAD_POLL_MS));
  }
  const closed = server.shutdown();

  await shutdown.by(graceMs, Promise.race([closed, inFlight.idle()]));

  // What is left is a connection that Deno will not close, and it must not keep the process alive.
  if (!await shutdown.by(cleanupMs - shutdown.unusedMs, closed)) server.unref();
}

function mayBeUploading({ exchange: { method, body } }: Open): boolean {
  return method !== "GET" && method !== "HEAD" && body.received === undefined;
}

/** For requests that come while the port is kept open for uploads. Nothing has run, so retrying is safe. */
function turnAway(): Response {
  const headers = { connection: "close", "retry-after": "1" };
  return new Response("The server is shutting down.", { status: 503, headers });
}
