/** Watching a project's files, and telling an edit from what the app itself writes. */
import { pathOf } from "../lint/folders.ts";
import { withSlashes } from "./paths.ts";

/** What an edit calls for. */
export type Edit = "restart" | "reload";

/** An editor saves in several steps, and a formatter may follow it. */
const QUIET_MS = 60;
const UNWATCHED = /^(?:\..*|node_modules|recordings|coverage)$/;
const SERVER_FILE = /(?:^|\/)(?:deno\.jsonc?|\.env[^/]*|[^/.][^/]*\.(?:m?ts|[tj]sx|sql|md))$/;
const TEST_FILE = /[._/]test\.\w+$/;
const BROWSER_FILE = /^(?:public|static)\/|\.(?:css|html?|m?js)$/;
const EDITORS_FILE = /\/[.#][^/]*$|(?:~|\/4913|\.tmp(?:\.[\w.]+)?)$/;

/** What a change to `path` calls for, if anything. `modules` has the paths that the app imports. */
export function editOf(
  path: string,
  project: string,
  modules: ReadonlySet<string>,
): Edit | undefined {
  if (modules.has(path)) return "restart";
  if (!path.startsWith(`${project}/`) || TEST_FILE.test(path)) return undefined;
  const inside = path.slice(project.length + 1);
  if (SERVER_FILE.test(inside)) return "restart";
  return BROWSER_FILE.test(inside) && !EDITORS_FILE.test(path) ? "reload" : undefined;
}

/** Each folder is watched by itself, since a recursive watch would go through all of node_modules. */
export class Edits {
  readonly #watched = new Map<string, { watcher: Deno.FsWatcher; ended: Promise<void> }>();
  /** Changes are dealt with one at a time, in their order. */
  #queue = Promise.resolve();
  #modules = new Set<string>();
  #edit: Edit | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly project: string, private readonly onEdit: (edit: Edit) => void) {
    this.#watchTree(project, false);
  }

  /** Watches these modules too, wherever they are. */
  follow(fileUrls: readonly string[]): void {
    this.#modules = new Set(fileUrls.map(pathOf));
    for (const path of this.#modules) this.#watch(path.slice(0, path.lastIndexOf("/")));
  }

  /** Stops watching. */
  [Symbol.dispose](): void {
    for (const { watcher } of this.#watched.values()) watcher.close();
    this.#watched.clear();
    clearTimeout(this.#timer);
  }

  /** The files of a new folder may have been written before it is watched. */
  #watchTree(folder: string, isNew: boolean): void {
    this.#watch(folder);
    for (const { name, isDirectory } of ifThere(() => [...Deno.readDirSync(folder)]) ?? []) {
      if (isDirectory && !UNWATCHED.test(name)) this.#watchTree(`${folder}/${name}`, isNew);
      else if (isNew) this.#note(`${folder}/${name}`);
    }
  }

  #watch(folder: string): void {
    if (this.#watched.has(folder)) return;
    const watcher = ifThere(() => Deno.watchFs(folder, { recursive: false }));
    if (watcher !== undefined) this.#watched.set(folder, { watcher, ended: this.#listen(watcher) });
  }

  async #listen(watcher: Deno.FsWatcher): Promise<void> {
    for await (const { kind, paths } of watcher) {
      if (kind === "access") continue;
      const moved = kind !== "modify";
      for (const path of paths) {
        this.#queue = this.#queue.then(() => this.#changed(withSlashes(path), moved));
      }
    }
  }

  /** A watcher stays with the folder that it began on, and not with another that takes its name. */
  async #forget(folder: string): Promise<void> {
    for (const [path, { watcher, ended }] of this.#watched) {
      if (path !== folder && !path.startsWith(`${folder}/`)) continue;
      this.#watched.delete(path);
      watcher.close();
      // Deno keeps one watch for a path, so a new watcher must wait until the old one has let go.
      await ended;
    }
  }

  /** `moved` says that what has this name now may not be what had it before. */
  async #changed(path: string, moved: boolean): Promise<void> {
    const look = () => ifThere(() => Deno.lstatSync(path));
    if (look() === undefined || moved && this.#isWanted(path)) await this.#forget(path);
    const info = look();
    if (!info?.isDirectory) return this.#note(path);
    if (this.#isWanted(path) && !this.#watched.has(path)) this.#watchTree(path, true);
  }

  #isWanted(folder: string): boolean {
    return folder.startsWith(`${this.project}/`) && !UNWATCHED.test(folder.split("/").at(-1)!);
  }

  #note(path: string): void {
    const edit = editOf(path, this.project, this.#modules);
    if (edit === undefined) return;
    if (this.#edit !== "restart") this.#edit = edit;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      const edit = this.#edit!;
      this.#edit = undefined;
      this.onEdit(edit);
    }, QUIET_MS);
  }
}

/** A file may go at any moment, and a folder may be another user's. */
function ifThere<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    const { NotFound, NotADirectory, PermissionDenied } = Deno.errors;
    if ([NotFound, NotADirectory, PermissionDenied].some((kind) => error instanceof kind)) return;
    throw error;
  }
}
