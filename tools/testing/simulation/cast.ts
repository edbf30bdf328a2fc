/** The requests and tasks of a simulated run, and the users who send them. */
import { isHalt, type Scheduler, start } from "../../../runtime/kernel.ts";
import { watchUnrun } from "../unrun/watch.ts";
import type { CompiledApp } from "../../../server/app/compiled.ts";
import { dispatch } from "../../../server/app/dispatch.ts";
import { startTask, type Task } from "../../../server/lifecycle/background.ts";
import type { Ending } from "../../../server/lifecycle/ending.ts";
import { logDefect } from "../../../server/lifecycle/logging.ts";
import { isSafe } from "../../../server/lifecycle/retry_advice.ts";
import type { Context } from "../../../server/request/context.ts";
import { type Browser, browserOn } from "../browser.ts";
import { CookieJar } from "../cookie_jar.ts";
import { simulatedUser } from "../simulated_user.ts";
import type { Faults } from "./faults.ts";
import type { Promises } from "./promises.ts";
import { type Actor, DIED, type Stage, threadOf } from "./stage.ts";

/** Why a run failed. */
export interface Verdict {
  readonly kind: "check" | "user" | "defect" | "unrun" | "deadlock" | "unreleased" | "endless";
  readonly error?: unknown;
}

/** A request or a task that is not over. */
export interface Open extends Actor {
  readonly name: string;
  /** A task that waits for work, which no run waits for. */
  readonly endless: boolean;
  scheduler?: Scheduler;
  stop?: (reason: unknown) => void;
  /** The app in whose process it runs, once it has got there. */
  app?: object;
  /** Breaks its client's connection. */
  cut?: () => void;
}

const LEFT = new DOMException("The client has left", "AbortError");

const OUT_OF_TIME = /Cannot finish the job .* it took more than/;

export class Cast {
  readonly open = new Set<Open>();
  verdict: Verdict | undefined;
  /** How many users have not returned. */
  acting = 0;
  /** Set when a task has been made, which may begin only after a turn of the event loop. */
  newTask = false;
  readonly #actors = new Map<Context, Actor>();
  readonly #waits: (() => void)[] = [];
  readonly #restores: (() => void)[] = [];
  readonly #adopted = new Set<CompiledApp>();
  #others = 0;
  #jobs = 0;
  #sending: ((ending: Ending) => void) | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly promises: Promises,
    private readonly faults: Faults,
    private readonly findsUnrun: boolean,
  ) {}

  fail(kind: Verdict["kind"], error?: unknown): void {
    this.verdict ??= { kind, error };
  }

  /** Changes the app itself, so that `app.run` and `app.fetch` are part of the run too. */
  adopt(app: CompiledApp): void {
    if (this.#adopted.has(app)) return;
    this.#adopted.add(app);
    const { observe, observeTask, onDefect } = app;
    this.#restores.push(() => Object.assign(app, { observe, observeTask, onDefect }));
    const changes: Partial<CompiledApp> = {
      observe: (ending) => {
        const sent = this.#sending;
        this.#sending = undefined;
        if (sent !== undefined) return sent(ending);
        const { method, path } = ending.exchange;
        const name = `${method} ${path}`;
        const actor = this.#enter(`x${++this.#others}`, name, name, "test");
        this.stage.note(actor.who, actor.name);
        this.#watchRequest(ending, actor);
      },
      observeTask: (task) => this.#watchTask(task),
      onDefect: (error, context) => {
        // A job that the simulation held up until its time ran out has done nothing wrong.
        const actor = this.#actors.get(context) as Open | undefined;
        if (actor?.scheduler?.crashed) return;
        const slowed = actor?.slowed && OUT_OF_TIME.test(`${error}`);
        if (!slowed && !this.faults.injected(error)) this.fail("defect", error);
        if (onDefect !== logDefect) onDefect(error, context);
      },
    };
    Object.assign(app, changes);
  }

  restore(): void {
    this.#restores.reverse().forEach((restore) => restore());
    this.#adopted.clear();
  }

  /**
   * Runs code of the test's. While that is not waiting for the app, it is busy with a promise of its
   * own, whose name in `Promises` is `key`.
   */
  async perform<T>(key: string | undefined, script: (counted: Counted) => T): Promise<Awaited<T>> {
    let [awaiting, done] = [0, false];
    let stopWaiting: (() => void) | undefined;
    const update = (change = 0) => {
      awaiting += change;
      const busy = !done && awaiting === 0 && !this.open.values().some(isTestsOwn);
      if (busy) stopWaiting ??= this.promises.begin(key);
      else stopWaiting = void stopWaiting?.();
    };
    this.acting++;
    this.#waits.push(update);
    update();
    try {
      return await script((promise) => {
        update(1);
        return promise.finally(() => update(-1));
      });
    } finally {
      done = true;
      this.acting--;
      update();
    }
  }

  /** Runs one user. It resolves to undefined if that throws. */
  user(id: string, app: CompiledApp, script: (browser: Browser) => unknown): Promise<unknown> {
    const who = `user ${id}`;
    return this.perform(who, async (counted) => {
      const user: User = { id, who, counted, streams: [], left: false };
      const sendTo = (app: CompiledApp, request: Request, ip: string) =>
        this.#adopted.has(app) ? counted(this.#send(app, user, request, ip)) : undefined;
      const send = (request: Request, ip: string) => sendTo(app, request, ip)!;
      const close = () => Promise.resolve(user.streams.forEach((leave) => leave()));
      try {
        const browser = browserOn({ send, close }, new CookieJar(() => this.stage.clock.now));
        return await simulatedUser.run(sendTo, () => script(browser));
      } catch (error) {
        // A client that has left is not there to read its reply.
        if (!user.left) this.fail("user", error);
      } finally {
        close();
      }
    });
  }

  /** `again` names whoever sends a request for the second time. */
  #send(
    app: CompiledApp,
    user: User,
    request: Request,
    ip: string,
    again?: string,
  ): Promise<Response> {
    const { stage } = this;
    // How soon a request that died has given up its locks depends on the machine.
    const alive = this.open.values().filter(({ scheduler }) => !scheduler?.crashed);
    const taken = new Set(alive.map(({ id }) => id));
    let tab = 1;
    while (taken.has(tab === 1 ? user.id : `${user.id}.${tab}`)) tab++;
    const { url, method } = request;
    const actor = this.#enter(
      tab === 1 ? user.id : `${user.id}.${tab}`,
      again ?? (tab === 1 ? user.who : `${user.who}, tab ${tab}`),
      `${method} ${url.slice(url.indexOf("/", 8))}`,
    );
    const { promise, resolve, reject } = Promise.withResolvers<Response>();
    let streamed = false;
    let endless = false;
    let lost = false;
    const begin = (ending: Ending) => {
      const { exchange } = ending;
      exchange.impersonate(`request-${stage.steps}`, exchange.ip ?? ip);
      const leave = () => {
        actor.leave = undefined;
        user.left = true;
        resolve(new Response(null, { status: 499 }));
        if (endless) ending.stop(LEFT);
        else ending.disconnected(LEFT);
      };
      actor.cut = () => {
        if (lost) return;
        user.left = true;
        resolve(new Response(null, { status: 502 }));
      };
      if (this.faults.has("disconnect") && !lost) actor.leave = leave;
      ending.addWatcher({
        sent(_, isStreamed) {
          [streamed, endless] = [isStreamed, ending.endless];
          if (!streamed) actor.leave = undefined;
          if (endless) user.streams.push(() => ending.stop(LEFT));
        },
        closed() {},
      });
      this.#watchRequest(ending, actor);
    };
    const received = (response: Response) =>
      streamed && response.body !== null
        ? new Response(download(response.body, endless, user.counted), response)
        : response;
    actor.sending = true;
    const arrive = (fault?: string) => {
      actor.sending = false;
      stage.note(actor.who, actor.name).fault = fault;
      this.#sending = begin;
      return Promise.resolve(dispatch(app, request, undefined)).then(received);
    };
    // The second arrives when it is chosen, which may be at any step of the first, or after it.
    const resend = () => {
      lost = true;
      resolve(this.#send(app, user, request.clone(), ip, `${actor.who}, again`));
      arrive("will lose its answer").then(({ body }) => endless ? body?.cancel() : undefined);
    };
    const withdraw = stage.offer(
      threadOf(actor),
      method,
      () => arrive().then(resolve, reject),
      (move) => this.faults.has("resend") && !isSafe(method) ? [move("!resend", resend)] : [],
    );
    actor.stop = () => {
      withdraw();
      this.open.delete(actor);
    };
    return promise;
  }

  #enter(
    id: string,
    who: string,
    name: string,
    role: Actor["role"] = "app",
    endless = false,
  ): Open {
    const actor = { id, who, name, endless, role, started: 0, alarms: [] };
    this.open.add(actor);
    if (role === "test") this.#waits.forEach((update) => update());
    return actor;
  }

  #exit(actor: Open): void {
    this.open.delete(actor);
    if (actor.role === "test") this.#waits.forEach((update) => update());
  }

  /** The result is to be called if the program succeeds. */
  #watch({ fiber, app }: Ending | Task, actor: Open): () => void {
    actor.app = app;
    if (actor.role === "app" && this.faults.has("crash")) {
      actor.crash = () => this.#crash(app as CompiledApp);
    }
    this.stage.adopt(fiber, actor);
    actor.scheduler = fiber.scheduler;
    const unrun = this.findsUnrun ? watchUnrun(fiber.scheduler) : undefined;
    return () => {
      if (!fiber.scheduler.crashed) unrun?.().forEach((error) => this.fail("unrun", error));
    };
  }

  /** The worker stands for that of the next process. Attempts that die are handed back to it. */
  #crash(app: CompiledApp): void {
    const dead = new Set(
      this.open.values().filter((each) => each.role === "app" && each.app === app),
    );
    this.stage.note("the process", "dies, and starts again").fault = "crash";
    for (const actor of dead) {
      actor.leave = undefined;
      actor.cut?.();
    }
    this.stage.kill(dead);
    for (const actor of dead) actor.stop?.(DIED);
    app.jobs?.look(app);
  }

  #watchRequest(ending: Ending, actor: Open): void {
    const succeeded = this.#watch(ending, actor);
    this.#actors.set(ending.exchange, actor);
    actor.stop = (reason) => ending.stop(reason);
    ending.addWatcher({
      sent: ({ status }) => {
        if (status !== 499 && !actor.scheduler!.crashed) {
          this.stage.note(actor.who, `gets ${status}`);
        }
      },
      closed: (failure) => {
        if (!isHalt(failure)) succeeded();
        this.#exit(actor);
      },
    });
  }

  #watchTask(task: Task): void {
    const actor = this.#enterTask(task);
    const succeeded = this.#watch(task, actor);
    actor.stop = (reason) => task.stop(reason);
    this.newTask ||= !task.bare || task.job !== undefined;
    if (task.job !== undefined) this.#holdJob(task, actor);
    task.ended.then(({ tag }) => {
      if (tag === "Success") succeeded();
      if (task.job !== undefined && !task.fiber.scheduler.crashed) {
        this.stage.note(actor.who, tag === "Success" ? "is done" : "fails");
      }
      this.#exit(actor);
    });
  }

  #enterTask({ name, exchange, bare, job, endless }: Task): Open {
    if (bare && job === undefined) return this.#enter("", name, name, "backstage", endless);
    const number = ++this.#others;
    const cause = this.#actors.get(exchange);
    if (job !== undefined) return this.#enter(`j${number}`, `job ${++this.#jobs}`, job.name);
    if (cause === undefined) return this.#enter(`x${number}`, name, name, "test", endless);
    return this.#enter(`${cause.id}+${number}`, `${cause.who}, afterwards`, name, "app", endless);
  }

  /** Makes the start of an attempt a move. A second delivery may overlap it, as after a lost lease. */
  #holdJob(task: Task, actor: Open): void {
    const { app, fiber, name } = task;
    const { resume } = fiber;
    const job = task.job!;
    this.#actors.set(task.exchange, actor);
    fiber.resume = (program) => {
      fiber.resume = resume;
      const begin = (fault?: string) => {
        this.stage.note(actor.who, `starts ${job.name}, attempt ${job.attempt}`).fault = fault;
        actor.stop = (reason) => task.stop(reason);
        fiber.resume(program);
      };
      const twice = () => {
        const again = { ...job, attempt: job.attempt + 1 };
        startTask(app, start(() => app.jobs!.attempt(again)), { name, job: again }).ended
          .then((exit) => exit.tag === "Defect" && task.report(exit.error));
        begin("will be delivered twice");
      };
      const withdraw = this.stage.offer(
        threadOf(actor),
        name,
        begin,
        (move) => this.faults.has("redelivery") ? [move("!twice", twice)] : [],
      );
      actor.stop = (reason) => {
        withdraw();
        task.stop(reason);
        begin();
      };
    };
  }
}

const isTestsOwn = ({ role, endless }: Open) => role === "test" && !endless;

/** Counts its caller as waiting for the app until the promise settles. */
type Counted = <A>(promise: Promise<A>) => Promise<A>;

interface User {
  readonly id: string;
  readonly who: string;
  /** How to leave each event stream that it has opened. */
  readonly streams: (() => void)[];
  readonly counted: Counted;
  left: boolean;
}

/** A body that has an end is read to it, whether or not the user looks, so that its request ends. */
function download(
  body: ReadableStream<Uint8Array>,
  endless: boolean,
  counted: Counted,
): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  let cancelled = false;
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await counted(reader.read());
      if (cancelled) return;
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel(reason) {
      cancelled = true;
      return counted(reader.cancel(reason));
    },
  }, { highWaterMark: endless ? 0 : Infinity });
}
