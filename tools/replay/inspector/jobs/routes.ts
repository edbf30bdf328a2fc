/** The routes of the pages that show jobs and runs. */
import { Async, type Exception, gen, type Program } from "../../../../runtime/mod.ts";
import type { Html } from "../../../../server/html/html.ts";
import {
  type Context,
  group,
  html,
  problem,
  redirect,
  route,
  type Routes,
} from "../../../../server/mod.ts";
import type { AnyMiddleware } from "../../../../server/routing/middleware.ts";
import type { Through } from "../../../../server/routing/through.ts";
import { Jobs } from "../../../../storage/jobs/jobs.ts";
import { Workflows } from "../../../../storage/jobs/workflow/workflows.ts";
import type { SqlError } from "../../../../storage/sql/errors.ts";
import type { Redaction } from "../../recording/assemble.ts";
import { guards } from "../access.ts";
import { markup } from "../markup.ts";
import { above, stylesheet } from "../mount.ts";
import { STYLE } from "../style.ts";
import { pageView } from "../views.ts";
import {
  census,
  findJobs,
  findRuns,
  JOB_STATES,
  listed,
  RUN_STATES,
  wakesRuns,
  workflowNames,
} from "./census.ts";
import { jobList, runList } from "./lists.ts";
import { overview } from "./overview.ts";
import type { Scene } from "./parts.ts";
import { shownJob, shownRun } from "./redacted.ts";
import { runView } from "./run.ts";
import { filterOf, limitOf, linkTo, NAME, readSearch } from "./search.ts";
import { JOBS_STYLE } from "./style.ts";

/** @internal */
export interface JobInspectorOptions<Auth> extends Redaction {
  /** The path to mount it under. The default is `/_jobs`. */
  readonly prefix?: string;
  /** Middleware that decides who may look and act. By default the pages open only in development mode. */
  readonly auth?: Auth;
}

const VERBS = ["retry", "cancel", "discard"] as const;
type Verb = typeof VERBS[number];

/** What the page after a button says. The URL holds only the key, so a link cannot put words there. */
const NOTICES: ReadonlyMap<string, string> = new Map([
  ["retry", "It will be tried again."],
  ["cancel", "It has been told to stop."],
  ["discard", "It has been discarded."],
  ["nothing", "Nothing was done: its state has changed, or another job with its key is under way."],
]);

/**
 * Pages that count jobs and runs of workflows, list them by name, state and age, draw each run on a
 * timeline, and cancel, retry and discard them. Without `auth` they answer 403, except to this
 * machine in development mode. They need no script, and replace secrets as a recorder does.
 *
 * ```ts
 * import { Jobs } from "@typelang/core/jobs";
 * import { jobInspector } from "@typelang/core/replay";
 * import { createApp } from "@typelang/core/server";
 *
 * createApp({ routes: [jobInspector({ redact: ["birthDate"] })], handlers: [Jobs.manual()] });
 * ```
 */
export function jobInspector<const Auth extends readonly AnyMiddleware[] = []>(
  options: JobInspectorOptions<Auth> = {},
): Routes<Through<Auth, Jobs | Exception<SqlError>>> {
  const { prefix = "/_jobs", auth } = options;
  return group(prefix, guards("the job inspector", auth), [
    stylesheet(STYLE + JOBS_STYLE),
    route("GET /", function* (context) {
      const counts = yield* census;
      return yield* page(context, 0, "Jobs and workflows", (scene) => overview(scene, counts));
    }),
    route("GET /queue", function* (context) {
      const search = readSearch(context.query, JOB_STATES);
      if (typeof search === "string") return problem(400, { detail: search });
      const { first, total } = yield* findJobs(filterOf(search), limitOf(search));
      const found = { first: first.map((job) => shownJob(job, options)), total };
      return yield* page(context, 1, "Jobs", (scene) => jobList(scene, search, found));
    }),
    ...VERBS.map((verb) => route(`POST /queue/${verb}`, (context) => actOnJob(context, verb))),
    route("GET /runs", function* (context) {
      if ((yield* workflowNames).length === 0) return noWorkflows();
      const search = readSearch(context.query, RUN_STATES);
      if (typeof search === "string") return problem(400, { detail: search });
      const { first, total } = yield* findRuns(filterOf(search), limitOf(search));
      const found = { first: first.map((story) => shownRun(story, options)), total };
      return yield* page(context, 1, "Runs of workflows", (scene) => runList(scene, search, found));
    }),
    route("GET /runs/:id", function* (context) {
      if ((yield* workflowNames).length === 0) return noWorkflows();
      const run = yield* Workflows.get(context.params.id);
      const shown = shownRun({ run, history: yield* Workflows.history(run.id) }, options);
      return yield* page(context, 2, `A run of ${run.name}`, (scene) => runView(scene, shown));
    }),
    ...VERBS.map((verb) => route(`POST /runs/:id/${verb}`, (context) => actOnRun(context, verb))),
  ]) as never;
}

const noWorkflows = () => problem(404, { detail: "The app has no workflows." });

/** The page of `view`, at `levels` below the first page. */
function page(context: Context, levels: number, title: string, view: (scene: Scene) => Html) {
  return gen(function* () {
    const base = above(context, levels);
    const scene = { base, now: yield* Async.now(), listed: yield* listed };
    const notice = NOTICES.get(context.query.get("did") ?? "");
    const content = markup`<div class="inspector">${
      notice && markup`<p class="inspector-panel" role="status">${notice}</p>`
    }${view(scene)}</div>`;
    return html(pageView(title, markup`<link rel="stylesheet" href="${base}/style.css">`, content));
  });
}

/** It leads back to the list that the button was in. */
function actOnJob(context: Context, verb: Verb) {
  return gen(function* () {
    const search = readSearch(context.query, JOB_STATES);
    if (typeof search === "string") return problem(400, { detail: search });
    const [name, id] = [context.query.get("job") ?? "", context.query.get("id") ?? ""];
    if (!NAME.test(name)) return problem(400, { detail: "No job can have that name." });
    if (verb !== "retry" && wakesRuns(name, yield* listed)) {
      return problem(409, { detail: "This job wakes a run. Cancel or discard the run instead." });
    }
    const did = (yield* Jobs[verb]({ name, id })) ? verb : "nothing";
    return redirect(linkTo(above(context, 1), { ...search, did }), { status: 303 });
  });
}

function actOnRun(context: Context, verb: Verb) {
  return gen(function* () {
    if ((yield* workflowNames).length === 0) return noWorkflows();
    const { id, name } = yield* Workflows.get(context.params.id!);
    if (verb !== "discard" && !(yield* listed).workflows.includes(name)) {
      return problem(409, {
        detail: "The app does not list this workflow, so it cannot run here.",
      });
    }
    const did = (yield* (Workflows[verb](id) as Program<boolean, unknown>)) ? verb : "nothing";
    const next = did === "discard"
      ? linkTo(above(context, 2), { state: "stuck", did })
      : linkTo(above(context, 1), { did });
    return redirect(next, { status: 303 });
  });
}
