/** Whether `filename` lies in one of `folders`: absolute URLs, or paths from the file's project. */
export function isInFolders(filename: string, folders: readonly (string | URL)[]): boolean {
  const file = absolute(filename, Deno.cwd());
  const project = folders.some((folder) => typeof folder === "string") ? projectOf(file) : "";
  return folders.some((folder) => {
    const path = absolute(typeof folder === "string" ? folder : pathOf(folder), project);
    return `${file}/`.startsWith(`${path}/`);
  });
}

/**
 * The nearest folder above `file` with a Deno config. Older versions of Deno let a plugin read no
 * files, and there the working directory has to stand in.
 */
function projectOf(file: string): string {
  const [config] = configsAbove(file);
  return config === undefined ? Deno.cwd() : absolute("..", config);
}

/** The deno.json and deno.jsonc files in the folders above `file`, nearest first. */
export function* configsAbove(file: string): Generator<string> {
  const segments = file.split("/");
  while (segments.pop() !== undefined && segments.length > 0) {
    yield* ["deno.json", "deno.jsonc"].map((name) => [...segments, name].join("/")).filter(exists);
  }
}

function exists(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}

export function pathOf(url: string | URL): string {
  return decodeURIComponent(new URL(url).pathname).replace(/^\/(?=[a-z]:)/i, "");
}

/** One spelling for each path: forward slashes, no dot segments, and no slash at the end. */
export function absolute(path: string, base: string): string {
  const [first, ...rest] = (/^(?:[a-z]:)?[\\/]/i.test(path) ? path : `${base}/${path}`).split(
    /[\\/]/,
  );
  const segments: string[] = [];
  for (const segment of rest) {
    if (segment === "..") segments.pop();
    else if (segment !== "." && segment !== "") segments.push(segment);
  }
  return [first.toUpperCase(), ...segments].join("/");
}
