import { watchUnrun } from "./unrun/watch.ts";
import type { CompiledApp } from "../../server/app/compiled.ts";
import { type App, toCompiled } from "../../server/app/create_app.ts";
import { dispatch } from "../../server/app/dispatch.ts";
import type { Task } from "../../server/lifecycle/background.ts";
import type { Ending } from "../../server/lifecycle/ending.ts";
import { logDefect } from "../../server/lifecycle/logging.ts";
import { type Browser, browserOn, type BrowserOptions } from "./browser.ts";
import { CookieJar, type Cookies } from "./cookie_jar.ts";
import { simulatedUser } from "./simulated_user.ts";

/** @internal */
export interface ClientOptions extends BrowserOptions {
  /** Returns the 500 of a request that has a defect, as a test of an error page needs. */
  readonly allowDefects?: boolean;
  /** The `cookies` of another browser, to be the same visitor on a second app. */
  readonly cookies?: Cookies;
}

/**
 * Makes a visitor of `app` that needs no socket and keeps its cookies. A request resolves when the
 * work after its reply has ended too. It rejects with a defect, or if the app made an operation and
 * never ran it. A problem that comes later is thrown by the next request, or by `await using`.
 *
 * A problem in a streamed body is thrown where you read the body.
 *
 * ```ts
 * import { createApp, route, text } from "@typelang/core/server";
 * import { client } from "@typelang/core/testing";
 *
 * const hello = route("GET /", ({ cookies }) => text(cookies.get("name") ?? "?"));
 * const name = route("POST /", () => text("Saved").withCookie("name", "Ada"));
 * const browser = client(createApp({ routes: [hello, name] }));
 * await browser.post("/");
 * await (await browser.get("/")).text(); // "Ada"
 * ```
 */
export function client(app: App, options: ClientOptions = {}): Browser {
  const { allowDefects, cookies = new CookieJar(() => Date.now()), ...defaults } = options;
  if (!(cookies instanceof CookieJar)) {
    throw new TypeError("Cannot make a client: cookies must be those of another browser");
  }
  const inner = toCompiled(app);
  const visits = new Set<Visit>();

  async function send(request: Request, ip: string): Promise<Response> {
    const simulated = simulatedUser.getStore()?.(inner, request, ip);
    if (simulated !== undefined) return await simulated;
    for (const earlier of visits) if (earlier.answered) earlier.throwProblems();
    const visit = new Visit(inner, allowDefects === true, () => visits.delete(visit));
    visits.add(visit);
    return await visit.send(request, ip);
  }
  async function close(): Promise<void> {
    for (const visit of visits) await visit.leave();
  }
  return browserOn({ send, close }, cookies, defaults);
}

/** One request, and the work that it starts. */
class Visit {
  answered = false;
  readonly #app: CompiledApp;
  readonly #problems: unknown[] = [];
  readonly #tasks: Promise<unknown>[] = [];
  readonly #closed = Promise.withResolvers<void>();
  #isClosed = false;
  #streamed = false;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  /** `over` is called once nothing more can go wrong. */
  constructor(app: CompiledApp, allowDefects: boolean, private readonly over: () => void) {
    this.#app = {
      ...app,
      onDefect: allowDefects ? app.onDefect : (error, context) => {
        this.#problems.push(error);
        if (app.onDefect !== logDefect) app.onDefect(error, context);
      },
      observeTask: (task) => {
        app.observeTask?.(task);
        if (!task.endless) this.#watchTask(task);
      },
    };
  }

  async send(request: Request, ip: string): Promise<Response> {
    const response = await dispatch(this.#app, request, undefined, (ending) => {
      ending.exchange.impersonate(ending.exchange.requestId, ending.exchange.ip ?? ip);
      this.#watch(ending);
    });
    if (this.#streamed && response.body !== null) {
      this.#reader = response.body.getReader();
      if (this.#problems.length > 0) await this.leave();
      this.answered = true;
      return new Response(this.#checked(this.#reader), response);
    }
    await this.#settle();
    return response;
  }

  /** Stops reading, and waits until the request is over. */
  async leave(): Promise<void> {
    // A body breaks for a defect, which is thrown below.
    await this.#reader?.cancel().catch(() => {});
    await this.#closed.promise;
    await this.#settle();
  }

  throwProblems(): void {
    const problems = this.#problems.splice(0);
    if (problems.length === 1) throw problems[0];
    const messages = problems.map((problem) => Object(problem).message ?? problem);
    if (problems.length > 1) throw new AggregateError(problems, messages.join("\n"));
  }

  #watch(ending: Ending): void {
    const unrun = watchUnrun(ending.fiber.scheduler);
    ending.addWatcher({
      sent: (_, streamed) => this.#streamed = streamed,
      closed: (failure) => {
        if (failure === undefined) this.#problems.push(...unrun());
        this.#isClosed = true;
        this.#closed.resolve();
      },
    });
  }

  #watchTask({ fiber, ended }: Task): void {
    const unrun = watchUnrun(fiber.scheduler);
    this.#tasks.push(ended.then(({ tag }) => tag === "Success" && this.#problems.push(...unrun())));
  }

  /** Work that a timeout left running is not waited for, since the test may be what it waits for. */
  async #settle(): Promise<void> {
    for (const task of this.#tasks) await task;
    this.answered = true;
    if (this.#isClosed) this.over();
    this.throwProblems();
  }

  /** The same body, whose end waits for the rest of the request's work and throws its problems. */
  #checked(reader: ReadableStreamDefaultReader<Uint8Array>): ReadableStream<Uint8Array> {
    let left = false;
    return new ReadableStream({
      pull: async (controller) => {
        const { done, value } = await reader.read().catch(async (error) => {
          await this.#settle();
          throw error;
        });
        if (left) return;
        if (done) await this.#settle();
        else if (this.#problems.length > 0) await this.leave();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: async (reason) => {
        left = true;
        await reader.cancel(reason);
        await this.#settle();
      },
    }, { highWaterMark: 0 });
  }
}
