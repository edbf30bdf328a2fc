/** The inspector's routes. */
import type { Html } from "../../../server/html/html.ts";
import { chain, control, type Untyped } from "../../../runtime/kernel.ts";
import { appOf } from "../../../server/app/compiled.ts";
import type { AnyMiddleware } from "../../../server/routing/middleware.ts";
import type { Through } from "../../../server/routing/through.ts";
import {
  type Context,
  group,
  html,
  problem,
  redirect,
  route,
  type Routes,
  text,
} from "../../../server/mod.ts";
import type { Later } from "../recording/recorder.ts";
import { whenSaved } from "../recording/take.ts";
import { readRecording, Unreadable } from "../format/read.ts";
import type { WholeRecording } from "../format/stored.ts";
import type { Recordings } from "../recording/archives.ts";
import { replayIn } from "../replaying/replay.ts";
import { isFree } from "../replaying/script.ts";
import { requestLine, verdict } from "../replaying/summary.ts";
import { guards } from "./access.ts";
import { markup } from "./markup.ts";
import { above, stylesheet } from "./mount.ts";
import { STYLE } from "./style.ts";
import { listView, pageView, recordingView, resultView } from "./views.ts";

/** @internal */
export interface InspectorOptions<Auth> {
  /** Where the recorder saves. */
  readonly recordings: Pick<Recordings, "list" | "load">;
  /** The path to mount it under. The default is `/_inspector`. */
  readonly prefix?: string;
  /** The URL of the app's htmx. By default there is none, and links and forms load whole pages. */
  readonly htmx?: string;
  /** Middleware that decides who may look. By default the pages open only in development mode. */
  readonly auth?: Auth;
  /**
   * Replies with fragments and titles, for the app's `layout` to make pages of. The default is false.
   * For its colours, set `--inspector-text`, `-muted`, `-page`, `-panel`, `-line`, `-accent`, `-good`
   * and `-bad` on `.inspector`.
   */
  readonly embedded?: boolean;
}

type Listed = Parameters<typeof listView>[1];

/**
 * Pages that list recent recordings, draw each as a waterfall, step through it, replay it and
 * download it. Without `auth` they answer 403, except to this machine in development mode.
 * They need no inline script or style.
 *
 * ```ts
 * import { inspector, recorder, recordings } from "@typelang/core/replay";
 * import { createApp } from "@typelang/core/server";
 *
 * const recent = recordings.store();
 * createApp({
 *   routes: [inspector({ recordings: recent })],
 *   middleware: [recorder({ save: recent.save, when: () => true })],
 * });
 * ```
 */
export function inspector<const Auth extends readonly AnyMiddleware[] = []>(
  options: InspectorOptions<Auth>,
): Routes<Through<Auth, never>> {
  const { recordings, prefix = "/_inspector", htmx, auth, embedded } = options;
  if (typeof recordings?.list !== "function" || typeof recordings.load !== "function") {
    throw new TypeError("Cannot set up the inspector: recordings needs a list and a load function");
  }

  const show = (context: Context, base: string, title: string, view: Html) => {
    const content = markup`<div id="inspector" class="inspector">${view}</div>`;
    const style = markup`<link rel="stylesheet" href="${base}/style.css">`;
    const { partial, target } = context.htmx;
    if (partial && target === "inspector") {
      return html(embedded ? content : markup`<title>${title}</title>${content}`, {
        title: embedded ? title : undefined,
      });
    }
    if (embedded) return html(markup`${style}${content}`, { title });
    const script = htmx !== undefined && markup`<script src="${htmx}" defer></script>`;
    return html(pageView(title, markup`${style}${script}`, content));
  };
  const showRecording = (context: Context, base: string, found: WholeRecording, result?: Html) => {
    const asked = Math.trunc(Number(context.query.get("step"))) || openingStep(found);
    const current = Math.max(0, Math.min(asked, found.steps.length) - 1);
    const place = { current, chosen: context.query.has("chosen") };
    return show(context, base, requestLine(found), recordingView(base, found, place, result));
  };
  const withList = (context: Context, use: (all: Listed) => unknown) =>
    after(whenSaved(context), () => after(recordings.list(context), use));
  const withRecording = (context: Context, use: (found: WholeRecording) => unknown) => {
    const missing = "There is no such recording. It may have made room for others.";
    const loaded = after(
      recordings.load(context.params.id!, context),
      (found) => found && readRecording(found),
    );
    return chain(loaded, {
      resume: (found) => found ? use(found as WholeRecording) : problem(404, { detail: missing }),
      unwind: (halted) =>
        halted.a.tag === "Defect" && halted.a.error instanceof Unreadable
          ? problem(422, { detail: halted.a.error.message })
          : halted,
    });
  };

  return group(prefix, guards("the inspector", auth), [
    route("GET /", (context) =>
      withList(context, (all) => {
        const base = above(context, 0);
        return show(context, base, "Recent requests", listView(base, all));
      })),
    stylesheet(STYLE),
    route("GET /latest", (context) =>
      withList(context, ([latest]) => {
        const base = above(context, 1);
        return redirect(latest === undefined ? base || "/" : `${base}/${latest.id}`);
      })),
    route(
      "GET /:id",
      (context) =>
        withRecording(context, (found) => showRecording(context, above(context, 1), found)),
    ),
    route(
      "GET /:id/download",
      (context) =>
        withRecording(context, (found) =>
          text(`${JSON.stringify(found, null, 2)}\n`, {
            headers: {
              "content-type": "application/json",
              "content-disposition": `attachment; filename="${found.id}.json"`,
            },
          })),
    ),
    route(
      "POST /:id/replay",
      (context) =>
        withRecording(
          context,
          (found) =>
            after(replayView(context, found), (result) =>
              context.htmx.partial
                ? result
                : showRecording(context, above(context, 2), found, result)),
        ),
    ),
  ]) as never;
}

/** After an error, the last failure or answer from outside: what follows that is mostly logging. */
function openingStep({ error, steps, failedAt }: WholeRecording): number {
  if (error === undefined) return 1;
  const own = steps.slice(0, failedAt || undefined).map((step) =>
    step.parent === undefined && step.outcome !== "cancelled" &&
    (step.outcome === "failed" || !isFree(step))
  );
  return own.lastIndexOf(true) + 1;
}

async function replayView(context: Context, recording: WholeRecording): Promise<Html> {
  const replayed = await replayIn(appOf(context), recording);
  const body = await replayed.response.text();
  return resultView(verdict(recording, replayed), body, replayed.divergence !== undefined);
}

function after<T>(later: Later<T>, use: (value: T) => unknown): Untyped {
  return chain(later instanceof Promise ? control((fiber) => fiber.await(later)) : later, use);
}
