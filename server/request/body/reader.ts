/** Reading a request's body without a schema. */
import {
  addFinalizer,
  chain,
  control,
  fail,
  type Fiber,
  type Untyped,
} from "../../../runtime/kernel.ts";
import type { Exception, Program } from "../../../runtime/mod.ts";
import { preview } from "../../../schema/preview.ts";
import {
  type Budget,
  budgetOf,
  FREE_BYTES,
  jsonCost,
  type Share,
  type Shares,
  textCost,
} from "./budget.ts";
import { decoderFor, decodeText } from "./charset.ts";
import { parseJson } from "./json.ts";
import type { Limits } from "./limits.ts";
import {
  isJson,
  MULTIPART,
  type Parameterized,
  parseParameterized,
  URL_ENCODED,
} from "./media_type.ts";
import { MultipartParser } from "./multipart.ts";
import { type BadRequest, Refusal } from "./refusal.ts";
import { Spool } from "./spool.ts";
import { type Bytes, Upload } from "./upload.ts";
import { parseUrlEncoded } from "./url_encoded.ts";

export type { BadRequest };

type Cost = (bytes: Bytes, share: Share) => number;

export type Field = readonly [name: string, value: string | File];

/** `headers` stays readable after the response has gone, which those of `request` do not. */
interface Source {
  readonly app: object;
  readonly request: Request;
  readonly headers: Headers;
}

/**
 * The body of a request. It may be read more than once, in any form, by middleware and by the route.
 * The route's `limits` apply to every read.
 *
 * ```ts
 * import { route, text } from "@typelang/core/server";
 *
 * const shout = route("POST /shout", function* ({ body }) {
 *   return text((yield* body.text()).toUpperCase());
 * });
 * ```
 */
export interface RequestBody {
  /** Yields the bytes as they were sent. Every reader gets the same array. */
  bytes(): Program<Uint8Array<ArrayBuffer>, Exception<BadRequest>>;
  /** Yields the text, in its declared charset or else UTF-8, without a byte order mark. */
  text(): Program<string, Exception<BadRequest>>;
  /** Yields the text parsed as JSON, whatever media type was declared. An integer past 2^53 is a bigint. */
  json(): Program<unknown, Exception<BadRequest>>;
  /** Yields the fields of a URL-encoded or multipart form, even one that a schema has streamed. */
  form(): Program<FormData, Exception<BadRequest>>;
  /**
   * Yields the bytes as they arrive. Past a limit the stream errors with a `BadRequest`. Once more
   * than 1 MiB has been streamed, the body is no longer kept for another read.
   */
  stream(): Program<ReadableStream<Uint8Array<ArrayBuffer>>, Exception<BadRequest>>;
}

/** What comes next after a parser threw `error`: a failure if it is a refusal. */
export function refused(error: unknown): Untyped {
  if (error instanceof Refusal) return fail(error);
  throw error;
}

const receive = (fiber: Fiber, reader: BodyReader) => reader.readFor(fiber).bytes(fiber);

export class BodyReader implements RequestBody {
  readonly limits: Limits;
  /** Where its memory is counted, if not in the app's own budget. */
  budget: Budget | undefined;
  /** A form's field that is meant for a middleware, and that no other reader gets. */
  reserved: string | undefined;
  readonly #exchange: Source;
  /** Its part of the budget. A body that is known to be small has none. */
  #shares: Shares | undefined;
  #holders = 0;
  #upload: Upload | undefined;
  #type: Parameterized | undefined;
  #streamedFields: readonly Field[] | undefined;

  constructor(exchange: Source, limits: Limits) {
    this.#exchange = exchange;
    this.limits = limits;
  }

  get upload(): Upload {
    return this.#upload ??= new Upload(this.#exchange.request, this.#exchange.headers, this.limits);
  }

  /** The upload, which `fiber` is about to read. It is counted until the run of its first reader is over. */
  readFor(fiber: Fiber): Upload {
    const { upload } = this;
    if (upload.isSmall || this.#shares !== undefined) return upload;
    this.#shares = (this.budget ?? budgetOf(this.#exchange.app)).shares();
    upload.share = this.#shares.received;
    fiber.scheduler.host.whenOver!(this.hold());
    return upload;
  }

  /** Keeps it counted until the result is called, for work that may still have it in memory. */
  hold(): () => void {
    this.#holders++;
    return () => {
      if (--this.#holders > 0) return;
      this.#shares?.received.close();
      this.#shares?.parsed.close();
    };
  }

  /** Whether anything has begun to read the body, which `request.body` then no longer holds. */
  get started(): boolean {
    return this.#upload !== undefined;
  }

  /** The body, if all of it has been read and kept. */
  get received(): Bytes | undefined {
    return this.#upload?.whole;
  }

  get type(): Parameterized {
    return this.#type ??= parseParameterized(this.#exchange.headers.get("content-type") ?? "");
  }

  bytes(): Untyped {
    return control(receive, this);
  }

  text(): Untyped {
    return this.#as(textCost, (bytes) => this.toText(bytes));
  }

  json(): Untyped {
    return this.#as(jsonCost, (bytes) => this.toJson(bytes));
  }

  form(): Untyped {
    const toForm = (fields: readonly Field[]) => {
      const form = new FormData();
      for (const [name, value] of fields) form.append(name, value);
      return form;
    };
    return control(() =>
      this.#streamedFields
        ? toForm(this.#unreserved(this.#streamedFields))
        : this.#as(textCost, (bytes) => toForm(this.toFields(bytes, "")))
    );
  }

  /**
   * Receives the body for a schema, and goes on with `next` when there is room to parse it. A large
   * multipart form is parsed as it arrives, and its files go to `directory` until the scope closes.
   * A reader that is `ahead` of the route leaves them there until the request is over.
   */
  receive(directory: string | undefined, next: () => unknown, ahead = false): Untyped {
    if (this.#streamedFields !== undefined) {
      // A request that holds a resource lasts as long as its reply, which may be one of the files.
      return chain(control((fiber) => addFinalizer(fiber, () => {})), next);
    }
    const { value: type } = this.type;
    if (
      type !== MULTIPART || directory === undefined && (this.started || !this.upload.mayBeLarge)
    ) {
      const cost = isJson(type) ? jsonCost : textCost;
      return chain(this.bytes(), (bytes: Bytes) => this.#withRoom(cost, bytes, next));
    }
    const receiving = control((fiber) =>
      fiber.await(this.#streamFields(fiber, directory, ahead).catch(refused))
    );
    return chain(receiving, next);
  }

  async #streamFields(fiber: Fiber, directory: string | undefined, ahead: boolean): Promise<void> {
    this.#refuseCompression();
    const spool = directory === undefined ? undefined : new Spool(directory);
    const parser = new MultipartParser(this.type, this.limits.fields, spool);
    const reader = this.readFor(fiber).stream(spool === undefined).getReader();
    const close = () => {
      reader.cancel().catch(() => {});
      spool?.close();
    };
    if (ahead) fiber.scheduler.host.whenOver!(close);
    else addFinalizer(fiber, close);
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      parser.push(read.value);
      await spool?.written;
    }
    this.#streamedFields = parser.end();
  }

  stream(): Untyped {
    return control((fiber) => {
      try {
        return this.readFor(fiber).stream();
      } catch (error) {
        return refused(error);
      }
    });
  }

  toText(bytes: Bytes): string {
    this.#refuseCompression();
    return this.#decode(bytes);
  }

  /** `inspect` gets the value together with the text that it was parsed from. */
  toJson(
    bytes: Bytes,
    prefer?: "bigint" | "number",
    inspect?: (value: unknown, text: string) => void,
  ): unknown {
    try {
      const text = this.#decode(bytes);
      const value = parseJson(text, this.limits.depth, prefer);
      inspect?.(value, text);
      return value;
    } catch (error) {
      // Compressed bytes are never JSON, so a good request need not pay for reading the header.
      this.#refuseCompression();
      throw error;
    }
  }

  /** No body at all is a form with no fields. `alsoTaken` starts the list of types in a 415. */
  toFields(bytes: Bytes, alsoTaken: string): readonly Field[] {
    return this.#unreserved(this.allFields(bytes, alsoTaken));
  }

  #unreserved(fields: readonly Field[]): readonly Field[] {
    return this.reserved === undefined ? fields : fields.filter(([name]) => name !== this.reserved);
  }

  /** As `toFields`, with the one that is `reserved`. */
  allFields(bytes: Bytes, alsoTaken = ""): readonly Field[] {
    if (this.#streamedFields) return this.#streamedFields;
    const { type, limits } = this;
    if (type.value === "" && bytes.length === 0) return [];
    if (type.value !== URL_ENCODED && type.value !== MULTIPART) {
      const found = type.value === "" ? "missing" : preview(type.value);
      const taken = `${alsoTaken}${URL_ENCODED} or ${MULTIPART}`;
      throw new Refusal(415, `Content-Type is ${found}; send ${taken}`);
    }
    this.#refuseCompression();
    if (type.value === MULTIPART) {
      const parser = new MultipartParser(type, limits.fields);
      parser.push(bytes);
      return parser.end();
    }
    const fields = parseUrlEncoded(
      this.#formText(bytes),
      type.parameters.get("charset"),
      limits.fields,
    );
    if (fields !== undefined) return fields;
    throw new Refusal(413, `the form has more than ${limits.fields} fields`);
  }

  #decode(bytes: Bytes): string {
    return decodeText(bytes, decoderFor(this.type.parameters.get("charset")), "the body");
  }

  /** https://www.rfc-editor.org/rfc/rfc9110#section-8.4 */
  #refuseCompression(): void {
    const coding = this.#exchange.headers.get("content-encoding");
    if (!coding || coding.toLowerCase() === "identity") return;
    throw new Refusal(415, `Content-Encoding ${preview(coding)} is not supported`);
  }

  #formText(bytes: Bytes): string {
    // Encoders escape white space, so any at the ends came from a file or an editor.
    const text = this.#decode(bytes).trim();
    // This type is curl's default, and JSON read as a form would be one field that nobody asked for.
    if (!/^(?:\{\s*["}]|\[\s*[{"])/.test(text)) return text;
    throw new Refusal(415, `the body looks like JSON, but Content-Type is ${URL_ENCODED}`);
  }

  #as(cost: Cost, parse: (bytes: Bytes) => unknown): Untyped {
    return chain(this.bytes(), (bytes: Bytes) =>
      this.#withRoom(cost, bytes, () => {
        try {
          return parse(bytes);
        } catch (error) {
          return refused(error);
        }
      }));
  }

  /** Goes on with `next` once the budget has room for what `bytes` are parsed to. */
  #withRoom(cost: Cost, bytes: Bytes, next: () => unknown): unknown {
    const share = this.#shares?.parsed;
    if (share === undefined || bytes.length <= FREE_BYTES) return next();
    const room = share.growTo(cost(bytes, share));
    return room === undefined
      ? next()
      : chain(control((fiber) => fiber.await(room.catch(refused))), next);
  }
}
