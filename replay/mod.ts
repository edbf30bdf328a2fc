export { type Branch, type Step, type Timeline, timeline } from "./timeline.ts";
