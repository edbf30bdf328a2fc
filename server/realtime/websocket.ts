import {
  chain,
  control,
  type Fiber,
  type Halt,
  halt,
  isHalt,
  runnable,
  start,
} from "../../runtime/kernel.ts";
import { type Needs, type Program, Resource, Stream } from "../../runtime/mod.ts";
import {
  abortReason,
  type AsProgram,
  type Detached,
  inRange,
  type StepOrGenerator,
} from "../../runtime/support.ts";
import { revoked } from "../lifecycle/warrant.ts";
import { ERROR_REPLY } from "../lifecycle/errors.ts";
import { Ending } from "../lifecycle/ending.ts";
import { Draft, type Extras, NO_HEADERS, type Reply } from "../reply/reply.ts";
import { Channel, type Limits, type Socket } from "./channel.ts";
import { checkOrigins, refuseHandshake, tokens } from "./handshake.ts";

/** A socket opens within a turn or two, unless its request came from no server. */
const OPEN_MS = 1_000;

/**
 * Replies by opening a WebSocket, once every middleware has agreed, and then runs `session` under
 * the route's handlers. The socket closes when that ends. When the client closes it first,
 * `messages` ends, and a session that does not end within a second of that is cancelled.
 *
 * The client gets the close code 1000 when the session ends, 1001 at a shutdown, 1008 when messages
 * came too fast or the visitor's login has ended, and 1009 for a message that is too large. A
 * defect, or a failure whose reply is a 5xx, gives 1011. Any other failure gives 4000 plus its
 * status, such as 4403.
 *
 * A client that sends no `Origin` is not a browser, and is let in. A request that is not a
 * handshake gets 426. On Deno 2.5, headers that middleware adds are left off the handshake.
 *
 * ```ts
 * import { pipe, Stream } from "@typelang/core";
 * import { route, websocket } from "@typelang/core/server";
 *
 * const echo = route("GET /echo", () =>
 *   websocket(({ messages, send }) => pipe(messages, Stream.runForEach(send))));
 * ```
 */
export function websocket<T>(
  session: (socket: Socket) => StepOrGenerator<T>,
  options: {
    /** The other origins whose pages may connect, or `"*"` for all. The default is none. */
    readonly origins?: readonly string[];
    /** The subprotocols on offer, best first. */
    readonly protocols?: readonly string[];
    /** A longer message closes the socket with 1009. The default is 1 MiB. */
    readonly maxMessageBytes?: number;
    /**
     * What may wait in each direction. The default is 4 MiB. More input closes it with 1008. A
     * waiting message counts as its length plus 256.
     */
    readonly maxBufferedBytes?: number;
  } = {},
): Program<Reply<never>, Detached<Needs<AsProgram<T>>>> {
  const { protocols = [], maxMessageBytes = 2 ** 20, maxBufferedBytes = 2 ** 22 } = options;
  const origins = checkOrigins(options.origins ?? []);
  const limits = { maxMessageBytes, maxBufferedBytes };
  inRange("open a socket", "maxMessageBytes", maxMessageBytes, 1);
  inRange("open a socket", "maxBufferedBytes", maxBufferedBytes, 1);
  return control((fiber) => {
    const { exchange } = Ending.of(fiber);
    const refusal = refuseHandshake(exchange, origins);
    if (refusal !== undefined) return refusal;
    const asked = tokens(exchange.headers.get("sec-websocket-protocol"));
    const protocol = protocols.find((each) => asked.includes(each));
    const upgrade = prepare(fiber, session, protocol, limits);
    return new Draft(101, null, undefined, NO_HEADERS, { upgrade })
      .withHeaders({ "sec-websocket-protocol": protocol });
  });
}

const POLICY_VIOLATION = 1008;

/** The session's fiber is forked here, while the route's handlers are still in force. */
function prepare(
  parent: Fiber,
  session: (socket: Socket) => unknown,
  protocol: string | undefined,
  limits: Limits,
): Extras["upgrade"] {
  const ending = Ending.of(parent);
  const { exchange } = ending;
  let finish: (outcome: unknown) => void;
  const fiber = parent.forkForLater((outcome) => finish(outcome));

  return (end) => {
    // Deno refuses a protocol from a list with no space after its commas. The reply names it too.
    const listed = exchange.headers.get("sec-websocket-protocol")?.split(", ").includes(protocol!);
    const { socket, response } = Deno.upgradeWebSocket(
      exchange.request,
      listed ? { protocol } : {},
    );
    const channel = new Channel(socket, limits, (reason) => fiber.cancel(reason));
    const warranted = (socket: Socket): Socket => {
      const { warrant } = ending;
      if (warrant === undefined) return socket;
      const asked = control((asking) => asking.await(Promise.resolve(warrant())));
      const check = chain(asked, (holds: boolean) => {
        if (holds) return;
        channel.close(POLICY_VIOLATION);
        fiber.cancel(revoked());
      });
      return {
        ...socket,
        messages: Stream.mapEffect((message) => chain(check, () => message))(
          socket.messages,
        ) as never,
        send: (message) => chain(check, () => socket.send(message)),
      };
    };
    const run = Resource.scoped(start(() => runnable(session(warranted(channel.view(protocol))))));
    const begin = (program: unknown) => {
      clearTimeout(deadline);
      socket.onopen = null;
      fiber.resume(chain(program, { resume: () => undefined, unwind: mapError }));
    };
    const deadline = setTimeout(
      () => begin(halt({ tag: "Cancelled", reason: unopened() })),
      OPEN_MS,
    );
    socket.onopen = () => begin(run);

    finish = (outcome) => {
      channel.finished();
      channel.close(closeCode(outcome));
      end(isHalt(outcome) ? outcome : (outcome as Draft | undefined)?.extras.failure);
    };
    return { response, stop: (reason) => fiber.cancel(reason) };
  };
}

const unopened = abortReason("The socket did not open");

/** Errors take the path that a route's do, so they are mapped or logged once, and roll back. */
const mapError = (halted: Halt) => chain(halted, ERROR_REPLY);

/** A client's error is 4000 plus its HTTP status, in the range that is left to applications. */
function closeCode(outcome: unknown): number {
  if (!(outcome instanceof Draft)) return isHalt(outcome) ? 1001 : 1000;
  return outcome.status < 500 ? 4000 + outcome.status : 1011;
}
