/** A temporary file that holds the files of one form, so that their size costs no memory. */

type Bytes = Uint8Array<ArrayBuffer>;

const CHUNK_BYTES = 64 * 1024;

export class Spool {
  readonly #directory: string;
  #file: Deno.FsFile | undefined;
  #size = 0;
  #written: Promise<unknown> | undefined;
  #closed = false;
  /** A file has one position, so whatever uses it waits for its turn. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Starts to write `bytes`, and gives the blob that reads them back. */
  append(bytes: Bytes): Blob {
    const before = this.#written;
    this.#written = this.#use(async (file) => {
      // After a write that failed, the bytes would land in another's place.
      await before;
      for (let at = 0; at < bytes.length;) at += await file.write(bytes.subarray(at));
    });
    const start = this.#size;
    this.#size += bytes.length;
    return new SpooledBlob(this, start, this.#size);
  }

  /** Settles when all that was appended is written. */
  get written(): Promise<unknown> | undefined {
    return this.#written;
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
