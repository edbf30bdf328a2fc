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
export { replayCommand } from "./command.ts";
export type { Divergence } from "./divergence.ts";
export { inspector } from "./inspector/routes.ts";
export { recorder } from "./recorder.ts";
export type { Recording } from "./recording.ts";
export { type Recordings, recordings } from "./recordings.ts";
export { replay, type Replayed } from "./replay.ts";
export { type Timeline, timeline, type TimelineBranch, type TimelineStep } from "./timeline.ts";
