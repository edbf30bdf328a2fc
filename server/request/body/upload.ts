/** Receiving a body's bytes once, within its limits, for any number of readers. */
import { fail, type Fiber, LONGEST_TIMER } from "../../../runtime/kernel.ts";
import { DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { Refusal } from "./refusal.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

const SOON = Promise.resolve();

const nothing = () => {};

export class Upload {
  readonly #request: Request;
  readonly #limits: Limits;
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
    const whole = new Uint8Array(this.#size);
    this.#chunks.reduce((at, chunk) => (whole.set(chunk!, at), at + chunk!.length), 0);
    return this.#whole = whole;
  }

  /** What `fiber` does next to get the whole body. */
  bytes(fiber: Fiber): unknown {
    if (this.#refusal) return fail(this.#refusal);
    if (this.#whole) return this.#whole;
    const direct = this.#length! >= 0 && this.#reader === undefined;
    this.#receiving ??= direct ? this.#request.bytes() : this.#collect();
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
      // A TypeError says that the body was used. Asking `bodyUsed` first would double the cost.
      if (direct && !(error instanceof TypeError)) this.#refusal ??= cutShort();
      finish(this.#refusal ? fail(this.#refusal) : fiber.defect(error));
    });
    // A timer costs more than the rest of the read. A body that came with its headers is here
    // within two microtasks, and never gets one.
    SOON.then(nothing).then(() => {
      if (waiting) timer = this.#alarm((refusal) => finish(fail(refusal)));
    });
    return fiber.park(() => finish(), this.#receiving);
  }

  /** The body from its first byte. Throws, or later errors, with a `Refusal`. */
  stream(): ReadableStream<Bytes> {
    if (this.#refusal) throw this.#refusal;
    let index = 0;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const next = async () => {
      const whole = this.#reader === undefined && this.#receiving;
      if (whole) return index++ === 0 ? await whole : undefined;
      const chunk = await this.#chunk(index++);
      // A small body stays for the next reader. A large one is streamed so that it need not stay.
      if (chunk && this.#size > DEFAULT_LIMITS.bodyBytes && this.#receiving === undefined) {
        this.#chunks[index - 1] = undefined;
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
      if (chunk === undefined) this.#ended = true;
      else if ((this.#size += chunk.length) <= this.#limits.bodyBytes) this.#chunks.push(chunk);
      else this.#refusal ??= this.#tooLarge();
    } catch {
      this.#refusal ??= cutShort();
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
