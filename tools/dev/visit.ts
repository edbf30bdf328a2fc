/** One request under watch: for defects, and for operations that it makes and never runs. */
import type { Exit } from "../../runtime/mod.ts";
import { printError } from "../../runtime/support.ts";
import { describeViolation } from "../../server/lifecycle/blame.ts";
import type { Html } from "../../server/html/html.ts";
import type { WholeRecording } from "../replay/format/stored.ts";
import { markup } from "../replay/inspector/markup.ts";
import type { Folder } from "../replay/recording/archives.ts";
import { recorder } from "../replay/recording/recorder.ts";
import { watchUnrun } from "../testing/unrun/watch.ts";
import type { CompiledApp } from "../../server/app/compiled.ts";
import { dispatch } from "../../server/app/dispatch.ts";
import type { Task } from "../../server/lifecycle/background.ts";
import type { Ending } from "../../server/lifecycle/ending.ts";
import { logDefect } from "../../server/lifecycle/logging.ts";
import type { Context } from "../../server/request/context.ts";
import type { Connection } from "../../server/request/exchange.ts";
import { toLayer } from "../../server/routing/middleware.ts";
import type { ConstraintViolation } from "../../storage/sql/errors.ts";
import type { Board } from "./board.ts";
import { Callers } from "./callers.ts";
import { shortPaths } from "./paths.ts";
import { callBefore, describe, type Taped, testCommand } from "./report.ts";
import { defectView, unrunView, violationView } from "./views.ts";

/** A recording is made when its request is over, and work that ignores a timeout can put that off. */
const RECORDING_PATIENCE_MS = 3_000;

export class Visit {
  readonly #defects: unknown[] = [];
  readonly #callers = new Callers();
  readonly #taped = Promise.withResolvers<Taped>();
  #ending: Ending | undefined;
  #line = "";
  #answered = false;

  constructor(
    private readonly app: CompiledApp,
    private readonly board: Board,
    private readonly project: string,
    private readonly folder: Folder,
  ) {}

  /** A `page` that failed gets `defects` to show. Any other defect goes to the pages that are open. */
  async answer(
    request: Request,
    connection: Connection,
    page: boolean,
  ): Promise<{ response: Response; defects?: Html }> {
    const watched: CompiledApp = {
      ...this.app,
      onDefect: (error, context) => this.#onDefect(error, context),
      observeTask: (task) => this.#watchTask(task),
    };
    const response = await dispatch(watched, request, connection, (ending) => this.#watch(ending));
    this.#answered = true;
    const defects = [...this.#defects];
    if (!page || response.status < 500 || defects.length === 0) {
      defects.forEach((error) => this.#post(error));
      return { response };
    }
    const views = await Promise.all(defects.map((error) => this.#view(error)));
    return { response, defects: markup`${views}` };
  }

  #watch(ending: Ending): void {
    const { exchange, fiber } = this.#ending = ending;
    this.#line = `${exchange.method} ${exchange.path}`;
    this.#callers.watch(fiber);
    const unrun = watchUnrun(fiber.scheduler);
    let sent = 0;
    ending.addWatcher({
      sent: ({ status }) => sent = status,
      closed: (failure) => failure ? this.#postViolation(failure.a) : this.#postUnrun(unrun()),
    });
    const taping = recorder({
      // Work after the reply that fails is asked about as a 500, before its defect is reported.
      when: ({ status }) => this.#defects.length > 0 || status !== sent,
      save: (recording) => this.#save(recording as WholeRecording),
    });
    toLayer(taping).observe!(ending);
  }

  #watchTask(task: Task): void {
    this.app.observeTask?.(task);
    if (task.endless) return;
    const unrun = watchUnrun(task.fiber.scheduler);
    task.ended.then(({ tag }) => tag === "Success" && this.#postUnrun(unrun()));
  }

  #onDefect(error: unknown, context: Context): void {
    this.#defects.push(error);
    if (this.#answered) this.#post(error);
    if (this.app.onDefect === logDefect) logDefect(error, context, this.#ending?.fiber);
    else this.app.onDefect(error, context);
  }

  async #save(recording: WholeRecording): Promise<void> {
    try {
      await this.folder.save(recording);
      this.#taped.resolve({ recording });
      console.error("%s", `To make it a test: ${testCommand(recording, this.project)}`);
    } catch (error) {
      const unsaved = error instanceof Deno.errors.NotCapable
        ? "run the app with --allow-write=recordings and --allow-read=."
        : `${Object(error).message}`;
      this.#taped.resolve({ recording, unsaved });
    }
  }

  async #view(error: unknown): Promise<Html> {
    const late = Promise.withResolvers<undefined>();
    const timer = setTimeout(() => late.resolve(undefined), RECORDING_PATIENCE_MS);
    Deno.unrefTimer(timer);
    const taped = await Promise.race([this.#taped.promise, late.promise]);
    clearTimeout(timer);
    return defectView(this.#line, describe(error, this.project, taped, this.#callers));
  }

  async #post(error: unknown): Promise<void> {
    const { message } = describe(error, this.project);
    this.board.post(`${this.#line} ${message}`, await this.#view(error));
  }

  /** Its reply blames the client, but the cause is often a statement that lags behind the schema. */
  #postViolation(exit: Exit): void {
    if (exit.tag !== "Failure" || Object(exit.error).tag !== "ConstraintViolation") return;
    const call = callBefore(exit.error, this.project, this.#callers);
    const key = `${this.#line} ${describeViolation(exit.error)}`;
    this.board.post(key, violationView(this.#line, exit.error as ConstraintViolation, call));
  }

  #postUnrun(errors: readonly Error[]): void {
    for (const error of errors) {
      const message = shortPaths(error.message, this.project);
      printError(`In ${this.#line}: ${message}`);
      const { source } = describe(error, this.project);
      this.board.post(message, unrunView(this.#line, message, source));
    }
  }
}
