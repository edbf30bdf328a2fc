/** Receiving a body's bytes once, within its limits, for any number of readers. */
import { fail, type Fiber } from "../../../runtime/kernel.ts";
import { concat, LONGEST_TIMER } from "../../../runtime/support.ts";
import { FREE_BYTES, type Share } from "./budget.ts";
import { DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { Refusal } from "./refusal.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

/**
 * Up to this length a body is read in one call, and counted beforehand. A longer one is counted as it
 * arrives, so that to announce bodies and send nothing keeps little room from others. While there is
 * room to spare, any body within the default limit is taken for a short one.
 */
const SHORT_BYTES = 32 * 1024;

const SOON = Promise.resolve();

const nothing = () => {};

export class Upload {
  readonly #request: Request;
  readonly #limits: Limits;
  /** Where the bytes that it keeps are counted. */
  share: Share | undefined;
  /** The length that the headers promise, when it can be relied on. */
  readonly #length: number | undefined;
  /** Once the body has been refused, every later read is refused the same way. */
  #refusal: Refusal | undefined;
  #whole: Bytes | undefined;
  #receiving: Promise<Bytes> | undefined;
  #reader: ReadableStreamDefaultReader<Bytes> | undefined;
  #pulling: Promise<void> | undefined;
  /** What has arrived. A stream leaves a hole where it has let a chunk go. */
  readonly #chunks: (Bytes | undefined)[] = [];
  #size = 0;
  #ended = false;
  /** Whether what a stream lets go of stays in memory all the same. */
  #keptElsewhere = false;

  constructor(request: Request, headers: Headers, limits: Limits) {
    this.#request = request;
    this.#limits = limits;
    // https://www.rfc-editor.org/rfc/rfc9112#section-6.3. Unlike `get`, `has` makes Deno copy every
    // header.
    const length = headers.get("content-length");
    const framed = length !== null && headers.get("transfer-encoding") === null;
    this.#length = framed ? +length : undefined;
    if (this.#length! > limits.bodyBytes) this.#refusal = this.#tooLarge();
  }

  /** The body, if all of it has arrived and been kept. */
  get whole(): Bytes | undefined {
    if (this.#whole !== undefined || !this.#ended || this.#chunks.includes(undefined)) {
      return this.#whole;
    }
    const whole = concat(this.#chunks as Bytes[]);
    // From here on the chunks are views of it, so that the body is not held twice.
    let at = 0;
    this.#chunks.forEach((chunk, index) => {
      this.#chunks[index] = whole.subarray(at, at += chunk!.length);
    });
    return this.#whole = whole;
  }

  /** Whether it is known to be too small to count. */
  get isSmall(): boolean {
    return this.#length! <= FREE_BYTES;
  }

  /** Whether it may be too large to keep for another read once it has been streamed. */
  get mayBeLarge(): boolean {
    return (this.#length ?? this.#limits.bodyBytes) > DEFAULT_LIMITS.bodyBytes;
  }

  /** What `fiber` does next to get the whole body. */
  bytes(fiber: Fiber): unknown {
    if (this.#refusal) return fail(this.#refusal);
    if (this.#whole) return this.#whole;
    this.#receiving ??= this.#fitsOneCall ? this.#readAtOnce(this.#length!) : this.#collect();
    let waiting = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const finish = (next?: unknown) => {
      if (!waiting) return;
      waiting = false;
      if (timer !== undefined) clearTimeout(timer);
      fiber.resume(next);
    };
    this.#receiving.then((bytes) => {
      // Through `app.fetch`, nothing holds a body to its Content-Length.
      if (bytes.length > this.#limits.bodyBytes) this.#refusal ??= this.#tooLarge();
      finish(this.#refusal ? fail(this.#refusal) : this.#whole = bytes);
    }, (error) => {
      if (error instanceof Refusal) this.#refusal ??= error;
      // A TypeError says that the body was used. Asking `bodyUsed` first would double the cost.
      if (this.#reader === undefined && !(error instanceof TypeError)) this.#refusal ??= cutShort();
      finish(this.#refusal ? fail(this.#refusal) : fiber.defect(error));
    });
    // A timer costs more than the rest of the read. A body that came with its headers is here
    // within two microtasks, and never gets one.
    SOON.then(nothing).then(() => {
      if (waiting) timer = this.#alarm((refusal) => finish(fail(refusal)));
    });
    return fiber.park(() => finish(), this.#receiving);
  }

  /**
   * The body from its first byte. Throws, or later errors, with a `Refusal`. A reader that `keeps`
   * what it reads has all of it counted. Up to `mostKept` bytes stay for the next reader.
   */
  stream(keeps = false, mostKept = DEFAULT_LIMITS.bodyBytes): ReadableStream<Bytes> {
    if (this.#refusal) throw this.#refusal;
    this.#keptElsewhere ||= keeps;
    let index = 0;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const next = async () => {
      const whole = this.#reader === undefined && this.#receiving;
      if (whole) return index++ === 0 ? await whole : undefined;
      const chunk = await this.#chunk(index++);
      // A small body stays for the next reader. A large one is streamed so that it need not stay.
      if (chunk && this.#size > mostKept && this.#receiving === undefined) {
        this.#letGo(index);
      }
      return chunk;
    };
    return new ReadableStream({
      pull: async (controller) => {
        timer = this.#alarm((refusal) => controller.error(refusal));
        const chunk = await next().finally(() => clearTimeout(timer));
        if (chunk === undefined) controller.close();
        else controller.enqueue(chunk);
      },
      cancel: () => clearTimeout(timer),
    }, { highWaterMark: 0 });
  }

  /** Reads no more of a clone, which would otherwise keep all that its original goes on to read. */
  abandon(): void {
    this.#reader?.cancel().catch(nothing);
  }

  /** Drops the first `count` chunks. */
  #letGo(count: number): void {
    for (let at = count - 1; this.#chunks[at] !== undefined; at--) this.#chunks[at] = undefined;
    if (!this.#keptElsewhere) this.share?.close();
  }

  get #fitsOneCall(): boolean {
    const length = this.#length ?? NaN;
    if (this.#reader !== undefined || !(length >= 0)) return false;
    return length <= SHORT_BYTES || !this.mayBeLarge && this.share?.isPlentyFor(length) === true;
  }

  #readAtOnce(length: number): Promise<Bytes> {
    const room = this.share?.growTo(length);
    return room === undefined ? this.#request.bytes() : room.then(() => this.#request.bytes());
  }

  async #collect(): Promise<Bytes> {
    for (let index = 0; await this.#chunk(index) !== undefined; index++);
    return this.whole!;
  }

  async #chunk(index: number): Promise<Bytes | undefined> {
    while (index >= this.#chunks.length) {
      if (this.#ended) return undefined;
      if (this.#refusal) throw this.#refusal;
      await (this.#pulling ??= this.#pull().finally(() => this.#pulling = undefined));
    }
    if (this.#chunks[index] !== undefined) return this.#chunks[index];
    throw new TypeError("Cannot read the body again: more than 1 MiB of it was streamed");
  }

  async #pull(): Promise<void> {
    if (this.#reader === undefined && this.#request.bodyUsed) {
      throw new TypeError("Cannot read the body: it was already read through context.request");
    }
    try {
      this.#reader ??= this.#request.body?.getReader();
      const chunk = (await this.#reader?.read())?.value;
      if (chunk === undefined) {
        this.#ended = true;
        return;
      }
      this.#size += chunk.length;
      if (this.#size > this.#limits.bodyBytes) throw this.#tooLarge();
      if (this.#size > FREE_BYTES) await this.share?.growTo(this.#size);
      this.#chunks.push(chunk);
    } catch (error) {
      this.#refusal ??= error instanceof Refusal ? error : cutShort();
    }
  }

  #alarm(ring: (refusal: Refusal) => void): ReturnType<typeof setTimeout> | undefined {
    const ms = this.#limits.bodyTimeoutMs;
    if (ms > LONGEST_TIMER) return undefined;
    const cause = `the body did not arrive within ${ms} ms`;
    return setTimeout(() => ring(this.#refusal ??= new Refusal(408, cause)), ms);
  }

  #tooLarge(): Refusal {
    return new Refusal(413, `the body is larger than ${this.#limits.bodyBytes} bytes`);
  }
}

const cutShort = () => new Refusal(400, "the body was cut short");
