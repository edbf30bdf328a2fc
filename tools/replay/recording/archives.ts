/** Places to keep recordings: a folder, or the app's `Store`. */
import { defer, fn, par, type Program } from "../../../runtime/mod.ts";
import { countInRange } from "../../../runtime/support.ts";
import type { Defaults } from "../../../server/app/types.ts";
import type { Context } from "../../../server/request/context.ts";
import { Store } from "../../../storage/store/mod.ts";
import { MAX_PIECES, toPieces } from "./pieces.ts";
import type { Later } from "./recorder.ts";
import { readRecording } from "../format/read.ts";
import { ID, type Recording } from "../format/stored.ts";

/** Where a recorder saves, and where the inspector looks. */
export interface Recordings {
  /** Keeps one, and drops the oldest to make room. It can be given to `recorder` as it is. */
  readonly save: (recording: Recording, context: Context) => Later<void>;
  /** The most recent ones, newest first. */
  readonly list: (context: Context) => Later<readonly Recording[]>;
  /** The one with this id, or undefined. */
  readonly load: (id: string, context: Context) => Later<Recording | undefined>;
}

/** @internal */
export interface Folder extends Recordings {
  /** Resolves once the file is there. */
  readonly save: (recording: Recording) => Promise<void>;
  /** The latest 50 that can be read. */
  readonly list: () => Promise<readonly Recording[]>;
  /** Rejects if the file is damaged. */
  readonly load: (id: string) => Promise<Recording | undefined>;
}

/** @internal */
export interface FolderOptions {
  /** The default is 100. */
  readonly maxFiles?: number;
  /** For all of them together. The default is 64 MiB. */
  readonly maxBytes?: number;
}

/** @internal */
export interface StoreOptions {
  /** Whose recordings these are. With undefined, none is saved or shown. The default is one for all. */
  readonly owner?: (context: Context) => string | undefined | Program<string | undefined, Defaults>;
  /** How many to keep for each owner. The default is 20. */
  readonly limit?: number;
  /** How long to keep each. The default is a day. */
  readonly ttlMs?: number;
}

/**
 * Places to keep recordings, each with a cap.
 *
 * ```ts
 * import { recorder, recordings } from "@typelang/core/replay";
 *
 * recorder({ save: recordings.folder("recordings", { maxFiles: 500 }).save });
 * recorder({ save: recordings.store({ limit: 50 }).save, when: () => true });
 * ```
 */
export const recordings: {
  /** One `ID.json` file for each, which only its owner may read. Other files are left alone. */
  folder(path: string | URL, options?: FolderOptions): Folder;
  /** In the app's `Store`, so in memory unless the app has another, and apart for each owner. */
  store(options?: StoreOptions): Recordings;
} = { folder, store };

const LISTED = 50;

function checkCounts(counts: Record<string, number>): void {
  for (const [name, count] of Object.entries(counts)) {
    countInRange("keep recordings", name, count, 1, Number.MAX_SAFE_INTEGER);
  }
}

function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) =>
    error instanceof Deno.errors.NotFound ? undefined : Promise.reject(error)
  );
}

function folder(path: string | URL, options: FolderOptions = {}): Folder {
  const { maxFiles = 100, maxBytes = 64 * 2 ** 20 } = options;
  checkCounts({ maxFiles, maxBytes });
  if (!path) throw new TypeError("Cannot keep recordings: the folder's path is empty or missing");
  const inside = (name: string) =>
    path instanceof URL ? new URL(`${path.href.replace(/\/$/, "")}/${name}`) : `${path}/${name}`;
  const file = (id: string) => inside(`${id}.json`);
  const ids = async () =>
    (await unlessMissing((async () => await Array.fromAsync(Deno.readDir(path)))()) ?? [])
      .flatMap(({ name }) => name.endsWith(".json") ? [name.slice(0, -".json".length)] : [])
      .filter((id) => ID.test(id)).sort().reverse();

  const write = async (recording: Recording) => {
    const { id } = recording;
    if (!ID.test(id)) throw new TypeError(`${JSON.stringify(id)} is not the id of a recording`);
    const bytes = new TextEncoder().encode(`${JSON.stringify(recording)}\n`);
    if (bytes.length > maxBytes) {
      throw new RangeError(`it has ${bytes.length} bytes, and maxBytes is ${maxBytes}`);
    }
    await Deno.mkdir(path, { recursive: true, mode: 0o700 });
    // Nobody must find half a file under the final name.
    const partial = inside(`${id}.partial`);
    try {
      await Deno.writeFile(partial, bytes, { mode: 0o600 });
      await Deno.rename(partial, file(id));
    } catch (error) {
      await Deno.remove(partial).catch(() => {});
      throw error;
    }
    let [files, size] = [1, bytes.length];
    for (const other of (await ids()).filter((other) => other !== id)) {
      size += (await unlessMissing(Deno.stat(file(other))))?.size ?? 0;
      if (++files > maxFiles || size > maxBytes) await unlessMissing(Deno.remove(file(other)));
    }
  };

  const load = async (id: string) => {
    const text = ID.test(id) ? await unlessMissing(Deno.readTextFile(file(id))) : undefined;
    return text === undefined ? undefined : { ...readRecording(text), id };
  };

  let last: Promise<unknown> = Promise.resolve();
  return {
    save(recording) {
      const saved = last.then(() => write(recording));
      last = saved.catch(() => {});
      return saved;
    },
    async list() {
      await last;
      const latest = (await ids()).slice(0, LISTED);
      const loaded = await Promise.all(latest.map((id) => load(id).catch(() => undefined)));
      return loaded.filter((recording) => recording !== undefined);
    },
    load,
  };
}

/** An instance of another release may share the store, and its recordings must not hide these. */
function ifReadable(text: string | undefined): Recording[] {
  try {
    return text === undefined ? [] : [readRecording(text)];
  } catch {
    return [];
  }
}

/** Version 2 of a slot, for a recording of several pieces. Version 1 is the recording's JSON. */
interface Index {
  readonly version: 2;
  readonly id: string;
  readonly pieces: number;
}

/** A ring of keys for each owner, so that instances need to agree only on a counter. */
function store(
  { owner = () => "", limit = 20, ttlMs = 86_400_000 }: StoreOptions = {},
): Recordings {
  checkCounts({ limit, ttlMs });
  const upTo = (length: number) => Array.from({ length }, (_, at) => at);
  const key = (who: string, slot: number | string) => `recording:${slot}:${who}`;
  const ownerOf = (context: Context) => defer(() => owner(context));
  const piecesOf = (slot: string | Index | undefined) =>
    upTo(typeof slot === "object" && slot?.version === 2 ? Math.min(slot.pieces, MAX_PIECES) : 0);

  const read = fn(function* (who: string, slot: number) {
    const found = yield* Store.get<string | Index>(key(who, slot));
    if (typeof found !== "object") return found;
    const pieces = yield* par.map(
      piecesOf(found),
      (at) => Store.get<[id: string, text: string]>(key(who, `${slot}.${at}`)),
    );
    // A piece may have expired, or be of a recording that is taking the slot.
    const isWhole = pieces.every((piece) => piece?.[0] === found.id);
    return isWhole ? pieces.map((piece) => piece![1]).join("") : undefined;
  });
  const list = fn(function* (context: Context) {
    const who = yield* ownerOf(context);
    if (who === undefined) return [];
    const texts = yield* par.map(upTo(limit), (slot) => read(who, slot));
    return texts.flatMap(ifReadable).sort((a, b) => a.id < b.id ? 1 : -1);
  });
  return {
    save: fn(function* (recording: Recording, context: Context) {
      const who = yield* ownerOf(context);
      if (who === undefined) return;
      const pieces = toPieces(recording);
      const slot = (yield* Store.increment(key(who, "count"), { ttlMs })).count % limit;
      for (const at of piecesOf(yield* Store.get<string | Index>(key(who, slot)))) {
        yield* Store.delete(key(who, `${slot}.${at}`));
      }
      if (pieces.length === 1) return yield* Store.set(key(who, slot), pieces[0], { ttlMs });
      for (const [at, piece] of pieces.entries()) {
        yield* Store.set(key(who, `${slot}.${at}`), [recording.id, piece], { ttlMs });
      }
      const index: Index = { version: 2, id: recording.id, pieces: pieces.length };
      yield* Store.set(key(who, slot), index, { ttlMs });
    }),
    list,
    load: fn(function* (id: string, context: Context) {
      return (yield* list(context)).find((recording) => recording.id === id);
    }),
  };
}
