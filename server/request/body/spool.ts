/** A multipart form that is kept in a temporary file, so that its size costs no memory. */
import { DEFAULT_LIMITS } from "./limits.ts";
import type { Parameterized } from "./media_type.ts";
import { isFile, MAX_HEAD_BYTES, type Part, partsToFields } from "./multipart.ts";
import { Splitter } from "./multipart_split.ts";
import { Refusal } from "./refusal.ts";

type Bytes = Uint8Array<ArrayBuffer>;

const CHUNK_BYTES = 64 * 1024;
/** Fields that are not files are read back into memory. */
const MOST_TEXT_BYTES = DEFAULT_LIMITS.bodyBytes;

export class Spool {
  readonly #directory: string;
  #file: Deno.FsFile | undefined;
  #reader: ReadableStreamDefaultReader<Bytes> | undefined;
  #closed = false;
  /** A file has one position, so whatever uses it waits for its turn. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Writes all of `body` to the disk, and gives its fields. */
  async receive(
    body: ReadableStream<Bytes>,
    type: Parameterized,
    maxFields: number,
  ): Promise<[string, string | File][]> {
    const splitter = new Splitter(type, maxFields);
    const reader = this.#reader = body.getReader();
    for (let chunk: Bytes | undefined; (chunk = (await reader.read()).value);) {
      const bytes = chunk;
      splitter.push(bytes);
      await this.#use(async (file) => {
        for (let at = 0; at < bytes.length;) at += await file.write(bytes.subarray(at));
      });
    }
    const parts: Part[] = [];
    let textBytes = 0;
    for (const { start, end } of splitter.end()) {
      const split = Math.min(end, start + MAX_HEAD_BYTES);
      const bytes = await this.read(start, split);
      if (parts.length === 0 || isFile(bytes)) {
        parts.push({ bytes, more: new SpooledBlob(this, split, end) });
      } else if ((textBytes += end - start) <= MOST_TEXT_BYTES) {
        parts.push({ bytes: split === end ? bytes : await this.read(start, end) });
      } else {
        throw new Refusal(
          413,
          `the fields that are not files are larger than ${MOST_TEXT_BYTES} bytes`,
        );
      }
    }
    return partsToFields(parts, type);
  }

  read(start: number, end: number): Promise<Bytes> {
    return this.#use(async (file) => {
      const bytes = new Uint8Array(end - start);
      file.seekSync(start, Deno.SeekMode.Start);
      for (let at = 0; at < bytes.length;) {
        const count = await file.read(bytes.subarray(at));
        if (count === null) {
          throw new Error("Cannot read an upload: its temporary file was cut short");
        }
        at += count;
      }
      return bytes;
    });
  }

  /** Frees the disk space, once a read or write that is under way has ended. */
  close(): void {
    this.#closed = true;
    this.#reader?.cancel().catch(() => {});
    this.#last.then(() => this.#file?.close());
  }

  #use<A>(action: (file: Deno.FsFile) => Promise<A>): Promise<A> {
    const result = this.#last.then(async () => {
      if (this.#closed) {
        throw new TypeError(
          "Cannot read an upload: its request has ended; save the file before then",
        );
      }
      return action(this.#file ?? await this.#open());
    });
    this.#last = result.catch(() => {});
    return result;
  }

  /** The file loses its name at once, so that not even a crash leaves it behind. */
  async #open(): Promise<Deno.FsFile> {
    await Deno.mkdir(this.#directory, { recursive: true });
    const path = `${this.#directory}/upload-${crypto.randomUUID()}`;
    this.#file = await Deno.open(path, { createNew: true, read: true, write: true, mode: 0o600 });
    await Deno.remove(path);
    return this.#file;
  }
}

/** A stretch of a spool. A `File` keeps the blobs that it is made of, and reads them through these. */
class SpooledBlob extends Blob {
  readonly #spool: Spool;
  readonly #start: number;
  readonly #end: number;

  constructor(spool: Spool, start: number, end: number) {
    super();
    this.#spool = spool;
    this.#start = start;
    this.#end = end;
  }

  override get size(): number {
    return this.#end - this.#start;
  }

  override slice(start = 0, end = this.size): Blob {
    return new SpooledBlob(
      this.#spool,
      this.#start + start,
      this.#start + Math.min(end, this.size),
    );
  }

  override stream(): ReadableStream<Bytes> {
    let at = this.#start;
    return new ReadableStream({
      pull: async (controller) => {
        if (at >= this.#end) return controller.close();
        controller.enqueue(await this.#spool.read(at, at = Math.min(at + CHUNK_BYTES, this.#end)));
      },
    }, { highWaterMark: 0 });
  }
}
