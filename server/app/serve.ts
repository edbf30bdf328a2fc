/** `Deno.serve`, with a shutdown that ends by a deadline. */
import type { CompiledApp } from "./compiled.ts";
import { dispatch } from "./dispatch.ts";
import { InFlight, type Open } from "../lifecycle/in_flight.ts";
import { BodyCutShort } from "../lifecycle/streamed_body.ts";

/** Where and how an app listens. */
export interface ServeOptions {
  /** The default is `127.0.0.1`, or every interface on Deno Deploy. */
  readonly hostname?: string;
  /** The default is 8000. Zero picks a free port. */
  readonly port?: number;
  /** A PEM certificate chain and its key, to serve HTTPS. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** Lets Deno compress responses. The default is Deno's own. */
  readonly compression?: boolean;
  /** How long shutdown lets requests finish before cancelling them. The default is 3,000 ms. */
  readonly graceMs?: number;
  /** Whether SIGINT and SIGTERM shut the server down and end the process. The default is true. */
  readonly handleSignals?: boolean;
  /** Called with the server's URL once it listens. The default prints it. */
  readonly onListen?: (url: string) => void;
}

/** A listening app. `await using` shuts it down. */
export interface Server extends AsyncDisposable {
  /** Its address, such as `http://127.0.0.1:8000`. */
  readonly url: string;
  /** The port that it got. */
  readonly port: number;
  /** Resolves when a shutdown has ended: the place to close pools. */
  readonly finished: Promise<void>;
  /**
   * Stops accepting, ends event streams and sockets, and gives other requests `graceMs` to finish.
   * Those left are cancelled, and their finalizers get one more second.
   */
  shutdown(): Promise<void>;
}

const CLEANUP_MS = 1_000;
const UPLOAD_POLL_MS = 10;
/** After a signal, how long code that awaits `finished` has before the process is ended. */
const LINGER_MS = 500;

export function serve(compiled: CompiledApp, options: ServeOptions): Server {
  // One app may listen on several ports, and shutting one down must leave the others' requests be.
  const app = { ...compiled, inFlight: new InFlight() };
  const { port = 8000, graceMs = 3_000, handleSignals = true, compression } = options;
  if (!(graceMs >= 0 && graceMs < 2 ** 31)) {
    throw new RangeError(`Cannot listen: graceMs must be from 0 to ${2 ** 31 - 1}, got ${graceMs}`);
  }
  const { hostname = onDeploy() ? "0.0.0.0" : "127.0.0.1" } = options;
  const server = listen(hostname, port, {
    ...options.tls,
    ...compression === undefined ? {} : { automaticCompression: compression },
    handler: (request, info) => app.inFlight.draining ? turnAway() : dispatch(app, request, info),
    onListen() {},
    onError(error) {
      if (!(error instanceof BodyCutShort)) console.error("Cannot finish a response:", error);
      return new Response(null, { status: 500 });
    },
  });

  const finished = Promise.withResolvers<void>();
  let stopping = false;
  const shutdown = () => {
    if (!stopping) finished.resolve(drain(server, app, graceMs).finally(() => signals("remove")));
    stopping = true;
    return finished.promise;
  };
  const onSignal = async () => {
    await shutdown();
    Deno.unrefTimer(setTimeout(() => Deno.exit(), LINGER_MS));
  };
  const signals = (action: "add" | "remove") => {
    if (!handleSignals) return;
    Deno[`${action}SignalListener`]("SIGINT", onSignal);
    if (Deno.build.os !== "windows") Deno[`${action}SignalListener`]("SIGTERM", onSignal);
  };
  signals("add");

  const bound = server.addr;
  const host = bound.hostname.includes(":") ? `[${bound.hostname}]` : bound.hostname;
  const url = `${options.tls ? "https" : "http"}://${host}:${bound.port}`;
  (options.onListen ?? ((url) => console.log(`Listening on ${url}`)))(url);
  return {
    url,
    port: bound.port,
    finished: finished.promise,
    shutdown,
    [Symbol.asyncDispose]: shutdown,
  };
}

/** Reads the variable only if that needs no prompt. */
function onDeploy(): boolean {
  const { state } = Deno.permissions.querySync({ name: "env", variable: "DENO_DEPLOY" });
  return state === "granted" && Deno.env.get("DENO_DEPLOY") === "true";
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
async function drain(
  server: Deno.HttpServer,
  { inFlight }: CompiledApp,
  graceMs: number,
): Promise<void> {
  inFlight.draining = true;
  const closed = closeAfterUploads(server, inFlight, graceMs).then(() => inFlight.idle());
  inFlight.stop((open) => open.endless);
  if (!await within(graceMs, closed)) {
    inFlight.stop(() => true);
    // What is left is a connection that Deno will not close, and it must not keep the process alive.
    if (!await within(CLEANUP_MS, closed)) server.unref();
  }
}

/** Deno 2.9's `shutdown()` cuts off request bodies that are still arriving, so it waits for them. */
async function closeAfterUploads(
  server: Deno.HttpServer,
  inFlight: InFlight,
  graceMs: number,
): Promise<void> {
  const deadline = performance.now() + graceMs;
  while (inFlight.some(mayBeUploading) && performance.now() < deadline) {
    await new Promise((resolve) => setTimeout(resolve, UPLOAD_POLL_MS));
  }
  await server.shutdown();
}

function mayBeUploading({ exchange: { method, body } }: Open): boolean {
  return method !== "GET" && method !== "HEAD" && body.received === undefined;
}

/** For requests that come while the port is kept open for uploads. Nothing has run, so retrying is safe. */
function turnAway(): Response {
  const headers = { connection: "close", "retry-after": "1" };
  return new Response("The server is shutting down.", { status: 503, headers });
}

function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(false), ms);
    work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}
