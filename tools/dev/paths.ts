/** Paths as development mode compares and shows them: with forward slashes. */
import { pathOf } from "../lint/folders.ts";

export const withSlashes = (path: string): string =>
  Deno.build.os === "windows" ? path.replaceAll("\\", "/") : path;

/** `text` with each file URL in it written as a path, from `project` if it is inside. */
export function shortPaths(text: string, project: string): string {
  // Deno 2.5 writes such URLs with their spaces decoded.
  return text.replaceAll(`file://${project}/`, "").replace(/file:\/\/\/[^\s"'`]*/g, (url) => {
    try {
      const path = pathOf(url);
      return path.startsWith(`${project}/`) ? path.slice(project.length + 1) : path;
    } catch {
      return url;
    }
  });
}
