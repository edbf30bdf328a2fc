/**
 * Recording requests, replaying them against today's code, and stepping through them. Every side
 * effect passes a handler, so a request is fully described by its input and its handlers' answers.
 *
 * ```ts
 * import { inspector, recorder, recordings } from "@typelang/core/replay";
 * import { createApp } from "@typelang/core/server";
 *
 * const failures = recordings.folder("recordings");
 * export default createApp({
 *   routes: [inspector({ recordings: failures })],
 *   middleware: [recorder({ save: failures.save })],
 * });
 * ```
 *
 * @module
 */
export { replayCommand } from "./replaying/command.ts";
export type { Divergence } from "./replaying/divergence.ts";
export { jobInspector } from "./inspector/jobs/routes.ts";
export { inspector } from "./inspector/routes.ts";
export { recorder } from "./recording/recorder.ts";
export type { Recording } from "./format/stored.ts";
export { type Recordings, recordings } from "./recording/archives.ts";
export { replay, type Replayed } from "./replaying/replay.ts";
export {
  type Timeline,
  timeline,
  type TimelineBranch,
  type TimelineStep,
} from "./recording/timeline.ts";
