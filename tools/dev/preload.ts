/**
 * How the app's process learns that it is in development mode. An environment variable would need a
 * permission, and Deno drops the query from the URL of a module under node_modules.
 */
const NAME = "typelang.development";

/** The flags that have `deno run` note the project's folder, and then load the module at `url`. */
export function preloading(url: string, project: string): string[] {
  const note = `globalThis[Symbol.for("${NAME}")] = ${JSON.stringify(project)}`;
  return [`--preload=data:text/javascript,${encodeURIComponent(note)}`, `--preload=${url}`];
}

/** That folder, in a process that was given those flags. */
export function projectGiven(): string | undefined {
  return Reflect.get(globalThis, Symbol.for(NAME));
}
