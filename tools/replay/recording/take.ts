/** One request or job while it is being recorded, with the work that it leaves for later. */
import {
  control,
  type Fiber,
  type Halt,
  halt,
  Instruction,
  isHalt,
} from "../../../runtime/kernel.ts";
import { appOf } from "../../../server/app/compiled.ts";
import { startTask, type Task } from "../../../server/lifecycle/background.ts";
import type { Watcher } from "../../../server/lifecycle/delivery.ts";
import type { Claim } from "../../../storage/jobs/host.ts";
import type { Draft } from "../../../server/reply/reply.ts";
import type { Context } from "../../../server/request/context.ts";
import type { Exchange } from "../../../server/request/exchange.ts";
import { Encoder } from "../format/encode.ts";
import { type Message, newId, type Recording } from "../format/stored.ts";
import { assemble, type Redaction, type Taped } from "./assemble.ts";
import { type Backlog, SMALL_BYTES } from "./backlog.ts";
import { secretsIn } from "./declared.ts";
import { responseMessage, responseOfJob } from "./messages.ts";
import { outcomeOf, Tape } from "./tape.ts";

/** What the takes of one recorder share. */
export interface Settings extends Redaction {
  readonly save: (recording: Recording, context: Context) => unknown;
  readonly when: (outcome: { status: number; durationMs: number }, context: Context) => boolean;
  readonly maxBytes: number;
  readonly backlog: Backlog;
}

/** The inspector's own requests. */
export const unrecorded: WeakSet<Context> = new WeakSet();

export class Take implements Watcher {
  readonly #encoder: Encoder;
  readonly #tape: Tape;
  readonly #began = Date.now();
  #reply: Draft | undefined;
  #response: Response | undefined;
  #streamed = false;
  /** The request, if it is not over, and its tasks that are running. */
  #running = 1;
  #wanted = false;
  #answer: { readonly message: Message; readonly bodies: Encoder } | undefined;
  #exit: Halt["a"] | undefined;
  /** How the first of its tasks to fail did so. */
  #lateExit: Halt["a"] | undefined;

  constructor(
    private readonly fiber: Fiber,
    private readonly exchange: Exchange,
    private readonly settings: Settings,
    private readonly job?: Claim,
  ) {
    this.#encoder = new Encoder(settings.maxBytes);
    this.#tape = new Tape(fiber, this.#encoder);
    fiber.onEnd((outcome) => {
      this.#tape.branches[0].outcome = outcomeOf(outcome);
      if (!isHalt(outcome) && job === undefined) this.#reply = outcome as Draft;
      return outcome;
    });
    const outer = exchange.observeTask;
    exchange.observeTask = (task) => {
      outer?.(task);
      this.#follow(task);
    };
  }

  /** Records an attempt at a job, as if it answered with a status. */
  static ofJob(task: Task, job: Claim, settings: Settings): void {
    const take = new Take(task.fiber, task.exchange, settings, job);
    task.ended.then((exit) => {
      take.sent(responseOfJob(exit), false);
      take.closed(exit.tag === "Success" ? undefined : halt(exit));
    });
  }

  sent(response: Response, open: boolean): void {
    this.#streamed = open;
    this.#response = response;
  }

  closed(failure: Halt | undefined): void {
    this.#exit = failure?.a;
    try {
      this.#tape.branches[0].endMs = this.#tape.now(this.fiber);
      this.#wanted = this.#wants(this.#response!.status);
      if (this.#wanted || this.#running > 1 || this.#lateExit !== undefined) {
        this.exchange.detach();
        const bodies = new Encoder(this.settings.maxBytes);
        const message = responseMessage(this.#response!, this.#reply, this.#streamed, bodies);
        this.#answer = { message, bodies };
      }
    } catch (cause) {
      this.#report(cause);
    }
    this.#partEnded();
  }

  #follow(task: Task): void {
    if (this.#running === 0 || task.name === SAVING || task.fiber === this.fiber) return;
    this.#running++;
    this.#tape.follow(task.fiber);
    task.ended.then((exit) => {
      if (exit.tag !== "Success") this.#lateExit ??= exit;
      this.#partEnded();
    });
  }

  #wants(status: number): boolean {
    const durationMs = this.#tape.branches[0].endMs;
    // What arrives on a WebSocket passes no handler.
    return this.#response!.status !== 101 && !unrecorded.has(this.exchange) &&
      this.settings.when({ status, durationMs }, this.exchange);
  }

  #partEnded(): void {
    if (--this.#running > 0) return;
    try {
      const wanted = this.#wanted || (this.#lateExit !== undefined && this.#wants(500));
      if (wanted && this.#answer !== undefined && this.#keep(this.#answer)) return;
    } catch (cause) {
      this.#report(cause);
    }
    this.#encoder.abandon();
    this.#answer?.bodies.abandon();
  }

  /** Says whether there was room. */
  #keep({ message, bodies }: { message: Message; bodies: Encoder }): boolean {
    const { exchange, settings } = this;
    const { backlog } = settings;
    const reading = this.#encoder.reading || bodies.reading;
    const input = (this.job?.payload ?? exchange.body.received)?.length ?? 0;
    const size = () => this.#encoder.used + bodies.used + input;
    const admit = () => backlog.admit(size(), (error) => this.#report(error));
    let release = admit();
    if (release === undefined) return false;
    const free = () => release?.();

    const given = secretsIn(exchange.decoded);
    // Parsed input is many times the size of its text, and is not counted.
    exchange.decoded = undefined;
    const work = () => assemble(this.#taped(message), { exchange, job: this.job, given }, settings);
    const save = (recording: Recording) => this.#finish(settings.save(recording, exchange), free);
    // A test that calls `app.fetch` finds its recording there along with the response.
    if (!reading && size() <= SMALL_BYTES && !("completed" in (exchange.connection ?? {}))) {
      try {
        save(atOnce(work()));
      } catch (cause) {
        free();
        throw cause;
      }
    } else {
      const read = Promise.all([this.#encoder.settled(), bodies.settled()]);
      const saving = read.then(async () => {
        // Only now is the size of the bodies known.
        if (reading) {
          free();
          release = admit();
        }
        if (release !== undefined) save(await backlog.pace(work()));
      });
      this.#finish(saving.catch((cause) => {
        free();
        throw cause;
      }));
    }
    return true;
  }

  #taped(response: Message): Taped {
    const { steps, branches, truncated } = this.#tape;
    const { status } = this.#response!;
    const isLate = this.#lateExit !== undefined && status < 500;
    const exit = isLate ? this.#lateExit : this.#exit;
    const cutShort = this.#streamed && this.#exit?.tag === "Cancelled";
    const error = exit && ("error" in exit ? [exit.error] : isLate ? [exit.reason] : undefined);
    const time = new Date(this.#began);
    return {
      version: 3,
      id: newId(time),
      time: time.toISOString(),
      durationMs: branches[0].endMs,
      cancelled: cutShort || branches[0].outcome === "cancelled",
      truncated,
      response: { status, ...response },
      error: error && new Encoder(this.settings.maxBytes).encode(error[0]),
      failedAt: exit && this.#tape.stepsBefore(exit),
      failedAfterReply: isLate || undefined,
      branches,
      steps,
    };
  }

  /** Shutdown waits for it. A program runs under the app's own handlers, and is not recorded. */
  #finish(work: unknown, done?: () => void): void {
    const { exchange } = this;
    const bare = !(work instanceof Instruction);
    if (bare && typeof Object(work).then !== "function") return done?.();
    const program = bare ? control((fiber) => fiber.await(Promise.resolve(work))) : work;
    startTask(appOf(exchange), program, { name: SAVING, exchange, bare }).ended.then((exit) => {
      if ("error" in exit) this.#report(exit.error);
      done?.();
    });
  }

  #report(cause: unknown): void {
    const reason = Object(cause).message ?? "save or when failed";
    this.exchange.report(new Error(`Cannot save a recording: ${reason}`, { cause }));
  }
}

const SAVING = "saving a recording";
const PATIENCE_MS = 2_000;

/** Resolves when the recordings of the requests answered so far are saved, or are slow to be. */
export function whenSaved(context: Context): Promise<unknown> | undefined {
  const saving = () =>
    appOf(context).background.tasks.filter(({ name }) => name === SAVING).map(({ ended }) => ended);
  if (saving().length === 0) return undefined;
  const { promise, resolve } = Promise.withResolvers();
  const timer = setTimeout(resolve, PATIENCE_MS);
  // The task that makes a recording starts the one that saves it.
  Promise.all(saving()).then(() => Promise.all(saving())).then(resolve);
  return promise.finally(() => clearTimeout(timer));
}

function atOnce<T>(work: Generator<void, T>): T {
  let next = work.next();
  while (!next.done) next = work.next();
  return next.value;
}
