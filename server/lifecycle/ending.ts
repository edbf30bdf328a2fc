/**
 * The one owner of how a request ends. Its program yields a reply, which carries its failure if it
 * stands for one. That is the outcome. Then come, in this order:
 *
 * 1. Build: the `Response` is made. If that throws, the request has failed.
 * 2. Commit: the finalizers run, and get the outcome. If one throws, the request has failed.
 * 3. Save: what waited for the commit runs, such as saving the session.
 * 4. Respond: loggers learn the final status, and the response goes.
 * 5. Release: work that a failure left running ends, and the resources that it used are closed.
 *
 * A body that is streamed from resources has steps 2 and 3 at its end, before its last byte. An
 * event stream or a socket has no end to wait for, so it has step 3 first.
 */
import {
  type Binding,
  closeScope,
  control,
  Fiber,
  type Halt,
  type Host,
  isHalt,
  openScope,
  Scheduler,
} from "../../runtime/kernel.ts";
import { empty, isReplyable, toDraft } from "../reply/makers.ts";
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
import { Delivery } from "./delivery.ts";
import { defectReply, type ErrorHost, inPlaceOf } from "./errors.ts";
import { type InFlight, shuttingDown } from "./in_flight.ts";
import { reportDefect } from "./logging.ts";
import { lentBody } from "./lent_body.ts";
import { Pending } from "./pending.ts";
import { streamedBody } from "./streamed_body.ts";

/** What the end of a request needs of its app. */
export type EndingSettings = ErrorHost["app"] & { readonly inFlight: InFlight };

/** How long an error's reply waits for work that has been told to stop and has not. */
const PATIENCE_MS = 10;
/** The same when the client has left, so that only a test is waiting. */
const LONG_PATIENCE_MS = 1_000;

export class Ending extends Delivery implements Host, ErrorHost {
  declare readonly app: EndingSettings;
  /** Runs the request's program, and afterwards the steps that were put off. */
  declare readonly fiber: Fiber;
  /** The reply to a request that reaches no route. */
  refusal: unknown = undefined;
  /** Whether the request goes on when its client leaves. */
  finishes = false;
  /** How much of a timeout has gone into setting up handlers. */
  setupMs = 0;
  /** Set to replay a recording of version 1, which saved at once and rolled back last. */
  inFirstOrder = false;
  pending: Pending | undefined = undefined;
  #failure: Halt | undefined = undefined;
  #endless = false;
  #clientLeft = false;
  #closed = false;
  #bodies: MadeBody | undefined = undefined;
  /** Gets what the fiber yields: first the program's result, then that of each step put off. */
  #then: ((result: never) => void) | undefined = undefined;
  #body: { stop(reason: unknown): unknown } | undefined = undefined;

  constructor(app: EndingSettings, exchange: Exchange, handlers: Binding | undefined) {
    super(exchange, app.inFlight);
    this.app = app;
    this.fiber = new Fiber(new Scheduler(this), handlers, Ending.#ended);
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

  putOff(): Pending {
    return this.pending ??= new Pending();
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

  streams(value: unknown): boolean {
    return isStreamed(value) || (this.inFirstOrder && isReplyable(value));
  }

  lend(value: unknown, fiber: Fiber, scope: number): unknown {
    if (!(value instanceof Response) || this.inFirstOrder) return value;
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
    if (isHalt(result)) this.#fail(result);
    else this.#failure = result.extras.failure?.halt;
    const reply = isHalt(result) ? toDraft(cancelledReply(result), this) : result;
    dropUnsent(reply, this.#bodies);
    this.#endless = isEndless(reply);
    if (!mustBeFollowed(reply, this.exchange, this.#holds)) this.#sendWhole(reply, isHalt(result));
    else if (this.#holds && !this.#endless) this.#sendStreamed(reply);
    else this.#saveThenStream(reply);
  }

  #saveThenStream(reply: Draft): void {
    this.#after(this.pending?.save(false, this.#workStands), (error?: Draft) => {
      if (error === undefined) return this.#sendStreamed(reply);
      this.#fail(error.extras.failure!.halt);
      this.#sendInstead(reply, error);
    });
  }

  #sendWhole(reply: Draft, cancelled = false): void {
    let response: Response;
    try {
      response = wholeResponse(complete(reply, this.exchange), this.exchange, this.#holds);
    } catch (error) {
      return this.#sendDefect(reply, error);
    }
    if (!this.#holds && this.pending === undefined && !this.fiber.scheduler.unfinished) {
      this.deliver(response, false, false);
      return this.over(this.#failure);
    }
    this.#commitThenSend(reply, response, cancelled);
  }

  #commitThenSend(reply: Draft, response: Response, cancelled: boolean): void {
    const patienceMs = cancelled && this.#clientLeft ? LONG_PATIENCE_MS : PATIENCE_MS;
    this.#commit(reply, patienceMs, (error) => {
      if (error !== undefined) return this.#sendInstead(reply, error);
      this.#respond(response, cancelled, () => {
        this.deliver(response, false, this.fiber.scheduler.unfinished?.busy === true);
        this.#release();
      });
    });
  }

  #sendStreamed(given: Draft): void {
    const { exchange } = this;
    const end = (halt: Halt | undefined) =>
      new Promise<boolean>((resolve) => {
        if (halt !== undefined) this.failLate(halt);
        this.#commit(undefined, PATIENCE_MS, (error) => {
          this.#release();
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
        const toTheEnd = this.finishes && this.#holds;
        const body = this.#body = streamedBody(reply, exchange, toTheEnd, end);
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
    this.pending?.undo(0, Infinity);
  }

  get #holds(): boolean {
    return openScope(this.fiber) > 0;
  }

  /** Whether it has succeeded at work that must not be repeated. That is why a request `finishes`. */
  get #workStands(): boolean {
    return this.#failure === undefined &&
      (this.finishes || this.fiber.scheduler.committed === true);
  }

  /** Steps 2 and 3. `done` gets the reply to the error that stopped them, if one did. */
  #commit(reply: Draft | undefined, patienceMs: number, done: (error?: Draft) => void): void {
    const { fiber } = this;
    const outcome = this.#failure ?? reply;
    const commits = this.#workStands || this.#holds && this.#failure === undefined;
    const save = (closed: unknown) => {
      if (closed !== outcome && isHalt(closed) && closed.a.tag === "Defect") {
        this.#fail(closed);
        return done(defectReply(closed.a.error, this));
      }
      this.#after(this.pending?.save(true, commits), (error?: Draft) => {
        if (error !== undefined) this.#fail(error.extras.failure!.halt);
        done(error);
      });
    };
    const settle = (closed: unknown) => {
      const { unfinished } = fiber.scheduler;
      if (unfinished === undefined) save(closed);
      else unfinished.whenIdleOrStalled(patienceMs, () => save(closed));
    };
    this.#closed = true;
    if (!this.#holds) return settle(outcome);
    // On a fiber of its own, which nothing cancels.
    const closer = fiber.fork(settle);
    closer.finalizers = fiber.finalizers;
    fiber.finalizers = undefined;
    closer.resume(control(() => closeScope(closer, 0, outcome)));
  }

  /** Step 4. */
  #respond(response: Response, cancelled: boolean, deliver: () => void): void {
    const status = cancelled ? undefined : response.status;
    const clientLeft = this.#clientLeft && !cancelled;
    this.#after(this.pending?.tell(this.#closed, { status, clientLeft }), deliver);
  }

  /** Step 5. */
  #release(): void {
    const { unfinished } = this.fiber.scheduler;
    if (!unfinished?.busy) return this.over(this.#failure);
    this.exchange.detach();
    unfinished.whenIdle(() => this.over(this.#failure));
  }

  /** Runs a step that was put off, if there is one. A cancellation that came earlier is ignored. */
  #after(program: unknown, then: (result: never) => void): void {
    if (program === undefined) return then(undefined as never);
    this.#then = then;
    this.fiber.masks = 1;
    this.fiber.resume(program);
  }
}

/** Nobody reads the reply to a client that has left. 499 is the custom for saying so in a log. */
function cancelledReply({ a: exit }: Halt): unknown {
  return exit.tag === "Cancelled" && exit.reason === shuttingDown()
    ? problem(503, { detail: "The server is shutting down." })
    : empty({ status: 499 });
}
