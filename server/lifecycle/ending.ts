/**
 * How a request ends. Its program yields a reply, and its unit says whether that stands for a
 * failure. That is the outcome. Then come, in this order:
 *
 * 1. Build: the `Response` is made. If that throws, the request has failed.
 * 2. Commit: the finalizers run, and get the outcome. If one throws, the request has failed.
 * 3. Save: what waited for the commit runs, such as saving the session.
 * 4. Respond: loggers learn the final status, and the response goes.
 *
 * A body that is streamed from resources has steps 2 and 3 at its end, before its last byte. An
 * event stream or a socket has no end to wait for, so it has step 3 first, and is refused if there
 * are writes that step 2 would commit.
 */
import {
  type Binding,
  chain,
  control,
  type Deferred,
  Fiber,
  type Halt,
  type Host,
  isHalt,
  release,
  reopened,
  Scheduler,
  type Unit,
  type Untyped,
} from "../../runtime/kernel.ts";
import { Resource } from "../../runtime/mod.ts";
import { empty, toDraft } from "../reply/makers.ts";
import { problem } from "../reply/problem.ts";
import type { Draft } from "../reply/reply.ts";
import {
  complete,
  dropUnsent,
  isEndless,
  isStreamed,
  type MadeBody,
  mustBeFollowed,
  toResponse,
  wholeResponse,
} from "../reply/to_response.ts";
import { withReplyHeaders } from "../reply/upgrade.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Background } from "./background.ts";
import { Delivery } from "./delivery.ts";
import { defectReply, ERROR_REPLY, type ErrorHost, inPlaceOf } from "./errors.ts";
import { type InFlight, shuttingDown } from "./in_flight.ts";
import { lentBody } from "./lent_body.ts";
import { reportDefect } from "./logging.ts";
import { isSafe, withAdvice } from "./retry_advice.ts";
import { streamedBody, worksWhileSent } from "./streamed_body.ts";
import { judge } from "./verdict.ts";
import type { Warrant } from "./warrant.ts";

/** What the end of a request needs of its app. */
export type EndingSettings = ErrorHost["app"] & {
  readonly inFlight: InFlight;
  readonly background: Background;
  /** The 504 for a request whose own reply is held up. */
  lateReply(exchange: Exchange): Response | Promise<Response>;
};

/** How a request ended, for those who only look. */
export interface Sent {
  /** Undefined when it was cancelled before it had a reply. */
  readonly status: number | undefined;
  /** Whether it ran to its end for a client that had left. */
  readonly clientLeft: boolean;
  /** What is about to go. Undefined when it was cancelled, or a response has gone ahead of it. */
  readonly response: Response | undefined;
  /** What `response` was made from, unless that was a `Response` or the body is streamed. */
  readonly whole: Draft | undefined;
  /** Whether the request goes on while the body is sent. */
  readonly streamed: boolean;
}

/** How long the client of a request that has failed or timed out waits for its cleanup. */
const PATIENCE_MS = 500;

export class Ending extends Delivery implements Host, ErrorHost {
  declare readonly app: EndingSettings;
  /** Runs the request's program, and afterwards the steps that were put off. */
  declare readonly fiber: Fiber;
  /** The request as a unit of work. */
  declare readonly unit: Unit;
  /** The reply to a request that reaches no route. */
  refusal: unknown = undefined;
  /** Whether the request goes on when its client leaves. */
  finishes = false;
  /** How much of a timeout has gone into setting up handlers. */
  setupMs = 0;
  /** Whether its event stream or socket may go on. */
  warrant: Warrant | undefined = undefined;
  #failure: Halt | undefined = undefined;
  #endless = false;
  #clientLeft = false;
  #closed = false;
  #bodies: MadeBody | undefined = undefined;
  #tells: Tell[] | undefined = undefined;
  /** The response, while its commit or rollback is under way. */
  #built: Response | undefined = undefined;
  #whole: Draft | undefined = undefined;
  #stopHurrying: (() => void) | undefined = undefined;
  /** Gets what the fiber yields: first the program's result, then that of each step put off. */
  #then: ((result: never) => void) | undefined = undefined;
  #body: { stop(reason: unknown): unknown } | undefined = undefined;

  constructor(app: EndingSettings, exchange: Exchange, handlers: Binding | undefined) {
    super(exchange, app.inFlight);
    this.app = app;
    this.fiber = new Fiber(new Scheduler(this), handlers, Ending.#ended);
    this.unit = this.fiber.unit;
    exchange.fiber = this.fiber;
  }

  /** The request that `fiber` works for. */
  static of(fiber: Fiber): Ending {
    const { host } = fiber.scheduler;
    if (host instanceof Ending) return host;
    throw new TypeError("Cannot run this program: it belongs inside a route or a middleware");
  }

  run(program: unknown): Response | Promise<Response> {
    this.fiber.resume(program);
    return this.response();
  }

  get endless(): boolean {
    return this.#endless;
  }

  get watchesWrites(): boolean {
    return !isSafe(this.exchange.method);
  }

  /** Whether its program has ended, so that only a stream's or a socket's can still be running. */
  get answered(): boolean {
    return this.#then !== undefined;
  }

  /** Whether it has ended in a failure, as far as is known. */
  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /** Cancels the program, or ends the streamed body. Nothing stops the steps in between. */
  stop(reason: unknown): void {
    if (this.#then === undefined) this.fiber.cancel(reason);
    else this.#body?.stop(reason);
  }

  disconnected(reason: unknown): void {
    this.#clientLeft = true;
    if (!this.finishes) this.stop(reason);
  }

  /** Takes the failure of a stream's or a socket's program, which comes after its reply. */
  failLate(halt: Halt): void {
    if (this.#failure === undefined) this.#fail(halt);
  }

  /** Has `tell` run in step 4, whatever happens, under the handlers that `fiber` has now. */
  beforeResponse({ handlers }: Fiber, tell: Tell["tell"]): void {
    (this.#tells ??= []).push({ handlers, tell });
  }

  /** From now on, slow cleanup does not keep the client waiting. The request goes on to its end. */
  hurry(): void {
    if (this.#stopHurrying !== undefined) return;
    this.app.background.addCleanup(new Promise((over) => this.whenOver(() => over(undefined))));
    this.#stopHurrying = this.fiber.scheduler.after(PATIENCE_MS, async () => {
      if (this.#then === undefined) this.deliverEarly(await this.app.lateReply(this.exchange));
      else if (this.failed && this.#built !== undefined) this.deliverEarly(this.#built);
    });
  }

  made(body: MadeBody["body"]): void {
    this.#bodies = { body, before: this.#bodies };
  }

  report(error: unknown): void {
    reportDefect(error, this.exchange, this.fiber);
  }

  whenOver(closed: () => void): void {
    this.addWatcher({ sent() {}, closed });
  }

  judge(value: object): Halt | "success" | undefined {
    return judge(value, this);
  }

  lend(value: unknown, fiber: Fiber, scope: number): unknown {
    if (!isStreamed(value)) return undefined;
    if (!(value instanceof Response)) return value;
    // Once any body has been made a reply, this one may be feeding it, and ends with the request.
    const before = this.#bodies;
    return lentBody(value, fiber, scope, () => this.#bodies === before && this.#then === undefined);
  }

  static #ended(result: unknown, fiber: Fiber): void {
    const ending = fiber.scheduler.host as Ending;
    if (ending.#then === undefined) ending.#decide(result as Draft | Halt);
    else ending.#then(result as never);
  }

  /** The program has ended: in a reply, since errors become replies, or by cancellation. */
  #decide(result: Draft | Halt): void {
    this.#then = Boolean;
    const failure = isHalt(result) ? result : this.unit.failure;
    if (failure !== undefined) this.#fail(failure);
    const reply = this.early !== undefined
      ? toDraft(empty({ status: this.early.status }), this)
      : isHalt(result)
      ? toDraft(withAdvice(cancelledReply(result), this.exchange, this.fiber), this)
      : result;
    dropUnsent(reply, this.#bodies);
    this.#endless = isEndless(reply);
    if (this.#endless && this.unit.holds && !this.failed) this.#sendDefect(reply, neverCommits());
    else if (!mustBeFollowed(reply, this.exchange, this.#holds)) {
      this.#sendWhole(reply, isHalt(result));
    } else if (this.#holds && !this.#endless) this.#sendStreamed(reply);
    else this.#save((error) => error ? this.#sendInstead(reply, error) : this.#sendStreamed(reply));
  }

  #sendWhole(reply: Draft, cancelled = false): void {
    let response: Response;
    try {
      const whole = complete(reply, this.exchange);
      response = wholeResponse(whole, this.exchange, this.#holds);
      this.#whole = whole.extras.source === undefined ? whole : undefined;
    } catch (error) {
      return this.#sendDefect(reply, error);
    }
    if (this.#holds || this.unit.hasDeferred || this.#tells || this.#stopHurrying) {
      return this.#commitThenSend(reply, response, cancelled);
    }
    this.deliver(response, false, false);
    this.over(this.#failure);
  }

  #commitThenSend(reply: Draft, response: Response, cancelled: boolean): void {
    this.#built = response;
    if (this.failed && this.#holds && !this.#clientLeft) this.hurry();
    this.#commit(reply, (error) => {
      if (error !== undefined) return this.#sendInstead(reply, error);
      this.#respond(response, cancelled, () => {
        this.deliver(response, false, false);
        this.over(this.#failure);
      });
    });
  }

  #sendStreamed(given: Draft): void {
    const { exchange } = this;
    const end = (halt: Halt | undefined) =>
      new Promise<boolean>((resolve) => {
        if (halt !== undefined) this.failLate(halt);
        this.#commit(undefined, (error) => {
          this.over(this.#failure);
          resolve(error === undefined);
        });
      });
    let response: Response;
    try {
      exchange.detach();
      const reply = complete(given, exchange);
      if (reply.status === 101) {
        // After an upgrade, anything but its own response would stop the server: nothing below throws.
        const socket = this.#body = reply.extras.upgrade!(end);
        response = withReplyHeaders(socket.response, reply);
      } else {
        const toTheEnd = this.finishes && worksWhileSent(reply, this.#holds);
        const body = this.#body = streamedBody(reply, exchange, toTheEnd, end, this.warrant);
        response = toResponse(reply, body.stream);
      }
    } catch (error) {
      return this.#sendDefect(given, error);
    }
    this.#respond(response, false, () => this.deliver(response, true, !this.#closed));
  }

  #sendDefect(reply: Draft, error: unknown): void {
    this.#fail(this.fiber.defect(error));
    this.#sendInstead(reply, defectReply(error, this));
  }

  #sendInstead(reply: Draft, error: Draft): void {
    dropUnsent(error, this.#bodies);
    this.#endless = false;
    this.#sendWhole(inPlaceOf(reply, error));
  }

  #fail(halt: Halt): void {
    this.#failure = halt;
    this.unit.undo(halt);
  }

  get #holds(): boolean {
    return this.fiber.held > 0;
  }

  /** Steps 2 and 3. `done` gets the reply to the error that stopped them, if one did. */
  #commit(reply: Draft | undefined, done: (error?: Draft) => void): void {
    const { fiber, unit } = this;
    this.#closed = true;
    if (!this.#holds) return this.#save(done);
    const outcome = this.#failure ?? reply;
    unit.stands ||= unit.holds && !this.failed;
    // On a fiber of its own, which nothing cancels.
    const closer = fiber.fork((closed) => {
      if (closed === outcome || !isHalt(closed) || closed.a.tag !== "Defect") {
        return this.#save(done);
      }
      this.#fail(closed);
      done(defectReply(closed.a.error, this));
    });
    closer.resume(release(fiber.finalizers!.splice(0), outcome));
  }

  /** Step 3. What comes after the first error is dropped. */
  #save(done: (error?: Draft) => void, waiting?: Deferred[]): void {
    if (waiting === undefined && !this.unit.hasDeferred) return done();
    waiting ??= this.unit.take("run").filter(({ program }) => program !== undefined);
    const next = waiting.shift();
    if (next === undefined) return done();
    this.#runStep(next.handlers, next.program, (error) => {
      if (error === undefined) return this.#save(done, waiting);
      this.#fail(error.extras.failure!);
      done(error);
    });
  }

  /** Step 4. The innermost is told first. An error there is reported, and changes nothing. */
  #respond(response: Response, cancelled: boolean, deliver: () => void): void {
    this.#stopHurrying?.();
    const next = this.#tells?.pop();
    if (next === undefined) return deliver();
    const status = cancelled ? undefined : (this.early ?? response).status;
    const told = control(() =>
      next.tell({
        status,
        clientLeft: this.#clientLeft && !cancelled,
        response: cancelled || this.early !== undefined ? undefined : response,
        whole: this.#whole,
        streamed: this.#body !== undefined,
      })
    );
    this.#runStep(next.handlers, told, () => this.#respond(response, cancelled, deliver));
  }

  /** Runs a step that was put off, in a scope of its own. An earlier cancellation is ignored. */
  #runStep(handlers: Binding | undefined, step: unknown, then: (error?: Draft) => void): void {
    const { fiber } = this;
    this.#then = then;
    fiber.masks = 1;
    fiber.handlers = reopened(handlers, this.#closed);
    fiber.stack.push(ERROR_REPLY);
    fiber.resume(chain(Resource.scoped(step as Untyped), () => undefined));
  }
}

interface Tell {
  readonly handlers: Binding | undefined;
  readonly tell: (sent: Sent) => unknown;
}

function neverCommits(): Error {
  return new Error(
    "Cannot start an event stream or a socket: the request has writes that would stay " +
      "uncommitted for as long as it lasts. Commit them first, with a provide() of their own",
  );
}

/** Nobody reads the reply to a client that has left. 499 is the custom for saying so in a log. */
function cancelledReply({ a: exit }: Halt): unknown {
  return exit.tag === "Cancelled" && exit.reason === shuttingDown()
    ? problem(503, { detail: "The server is shutting down." })
    : empty({ status: 499 });
}
