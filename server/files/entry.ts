/** One file on disk: which version of it is there, and its bytes. */
import type { Range } from "../request/conditions.ts";

export interface Entry {
  /** The real path, with no symbolic link in it. */
  readonly path: string;
  readonly isDirectory: boolean;
  readonly size: number;
  /** The modification time, which any program can set. */
  readonly modified: number | undefined;
  /** When the file or its metadata last changed, which only the system sets. It is in whole seconds. */
  readonly changed: number | undefined;
  /** Differs once the file has been written or replaced, unless that was within the same second. */
  readonly stamp: string;
}

/**
 * The most that is read at a time. One such read costs half of what handing it to another thread
 * does. Larger ones are faster still, but each slow client holds a few.
 */
export const CHUNK = 64 * 1024;

/** Undefined for a device or a pipe, which could make a read wait for ever. */
export function describe(path: string): Entry | undefined {
  const { isFile, isDirectory, size, mtime, ctime, ino } = Deno.statSync(path);
  if (!isFile && !isDirectory) return undefined;
  const [modified, changed] = [mtime?.getTime(), ctime?.getTime()];
  return {
    path,
    isDirectory,
    size,
    modified,
    changed,
    stamp: `${size}-${modified}-${changed}-${ino}`,
  };
}

/**
 * Opens the file at the first read and no sooner, so a reply that is dropped holds nothing. If the
 * file is no longer the one that the headers describe, the stream breaks.
 */
export function streamOf(entry: Entry, { start, end }: Range): ReadableStream<Uint8Array> {
  const changed = () => new Error(`Cannot finish sending "${entry.path}": the file has changed`);
  let file: Deno.FsFile | undefined;
  let position = start;
  const close = () => {
    file?.close();
    file = undefined;
  };
  const open = () => {
    file = Deno.openSync(entry.path);
    const { size, mtime, ctime } = file.statSync();
    const touched = (ctime?.getTime() ?? 0) > (entry.changed ?? Infinity);
    if (touched || size !== entry.size || mtime?.getTime() !== entry.modified) throw changed();
    file.seekSync(start, Deno.SeekMode.Start);
    return file;
  };
  return new ReadableStream({
    pull(controller) {
      try {
        const chunk = new Uint8Array(Math.min(CHUNK, end - position));
        const count = (file ?? open()).readSync(chunk);
        if (count === null) throw changed();
        controller.enqueue(chunk.subarray(0, count));
        position += count;
        if (position < end) return;
        close();
        controller.close();
      } catch (error) {
        close();
        throw error;
      }
    },
    cancel: close,
  }, { highWaterMark: 0 });
}
