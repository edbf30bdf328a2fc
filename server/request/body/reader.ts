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
import { decodeText, formCharset } from "./charset.ts";
import { parseJson } from "./json.ts";
import type { Limits } from "./limits.ts";
import { MULTIPART, type Parameterized, parseParameterized, URL_ENCODED } from "./media_type.ts";
import { parseMultipart } from "./multipart.ts";
import { type BadRequest, Refusal } from "./refusal.ts";
import { Spool } from "./spool.ts";
import { type Bytes, Upload } from "./upload.ts";
import { charsetField, parseUrlEncoded } from "./url_encoded.ts";

export type { BadRequest };

export type Field = readonly [name: string, value: string | File];

/** `headers` stays readable after the response has gone, which those of `request` do not. */
interface Source {
  readonly request: Request;
  readonly headers: Headers;
}

/**
 * The body of a request. It may be read more than once, in any form, by middleware and by the route.
 * The route's `limits` apply to every read.
 *
 * ```ts
 * import { seq } from "@typelang/core";
 * import { route, text } from "@typelang/core/server";
 *
 * const shout = route("POST /shout", ({ body }) =>
 *   seq().let(() => body.text()).return((words) => text(words.toUpperCase())));
 * ```
 */
export interface RequestBody {
  /** Yields the bytes as they were sent. Every reader gets the same array. */
  bytes(): Program<Uint8Array<ArrayBuffer>, Exception<BadRequest>>;
  /** Yields the text, in its declared charset or else UTF-8, without a byte order mark. */
  text(): Program<string, Exception<BadRequest>>;
  /** Yields the text parsed as JSON, whatever media type was declared. */
  json(): Program<unknown, Exception<BadRequest>>;
  /** Yields the fields of a URL-encoded or multipart form. */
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

const lenient = new TextDecoder();

const receive = (fiber: Fiber, reader: BodyReader) => reader.upload.bytes(fiber);

export class BodyReader implements RequestBody {
  readonly limits: Limits;
  readonly #exchange: Source;
  #upload: Upload | undefined;
  #type: Parameterized | undefined;
  #spooled: readonly Field[] | undefined;

  constructor(exchange: Source, limits: Limits) {
    this.#exchange = exchange;
    this.limits = limits;
  }

  get upload(): Upload {
    return this.#upload ??= new Upload(this.#exchange.request, this.#exchange.headers, this.limits);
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
    return this.#as((bytes) => this.toText(bytes));
  }

  json(): Untyped {
    return this.#as((bytes) => this.toJson(bytes));
  }

  form(): Untyped {
    const toForm = (fields: readonly Field[]) => {
      const form = new FormData();
      for (const [name, value] of fields) form.append(name, value);
      return form;
    };
    return control(() =>
      this.#spooled ? toForm(this.#spooled) : this.#as((bytes) => toForm(this.toFields(bytes, "")))
    );
  }

  /** Receives the body for a schema. A multipart one goes to `directory` until the scope closes. */
  receive(directory: string | undefined): Untyped {
    if (directory === undefined || this.type.value !== MULTIPART) return this.bytes();
    return control((fiber) => {
      const spool = new Spool(directory);
      addFinalizer(fiber, () => spool.close());
      const receiving = async () => {
        this.#refuseCompression();
        this.#spooled = await spool.receive(this.upload.stream(), this.type, this.limits.fields);
      };
      return fiber.await(receiving().catch(refused));
    });
  }

  stream(): Untyped {
    return control(() => {
      try {
        return this.upload.stream();
      } catch (error) {
        return refused(error);
      }
    });
  }

  toText(bytes: Bytes): string {
    this.#refuseCompression();
    return this.#decode(bytes);
  }

  /** `revise` gets the value together with the text that it was parsed from. */
  toJson(bytes: Bytes, revise?: (value: unknown, text: string) => unknown): unknown {
    try {
      const text = this.#decode(bytes);
      const value = parseJson(text, this.limits.depth);
      return revise ? revise(value, text) : value;
    } catch (error) {
      // Compressed bytes are never JSON, so a good request need not pay for reading the header.
      this.#refuseCompression();
      throw error;
    }
  }

  /** No body at all is a form with no fields. `alsoTaken` starts the list of types in a 415. */
  toFields(bytes: Bytes, alsoTaken: string): readonly Field[] {
    if (this.#spooled) return this.#spooled;
    const { type, limits } = this;
    if (type.value === "" && bytes.length === 0) return [];
    if (type.value !== URL_ENCODED && type.value !== MULTIPART) {
      const found = type.value === "" ? "missing" : preview(type.value);
      const taken = `${alsoTaken}${URL_ENCODED} or ${MULTIPART}`;
      throw new Refusal(415, `Content-Type is ${found}; send ${taken}`);
    }
    this.#refuseCompression();
    const fields = type.value === MULTIPART
      ? parseMultipart(bytes, type, limits.fields)
      : parseUrlEncoded(this.#formText(bytes), type.parameters.get("charset"), limits.fields);
    if (fields !== undefined) return fields;
    throw new Refusal(413, `the form has more than ${limits.fields} fields`);
  }

  #decode(bytes: Bytes): string {
    return decodeText(bytes, this.type.parameters.get("charset"), "the body");
  }

  /** https://www.rfc-editor.org/rfc/rfc9110#section-8.4 */
  #refuseCompression(): void {
    const coding = this.#exchange.headers.get("content-encoding");
    if (!coding || coding.toLowerCase() === "identity") return;
    throw new Refusal(415, `Content-Encoding ${preview(coding)} is not supported`);
  }

  #formText(bytes: Bytes): string {
    const charset = formCharset(charsetField(lenient.decode(bytes)));
    // Encoders escape white space, so any at the ends came from a file or an editor.
    const text = (charset ? decodeText(bytes, charset, "the body") : this.#decode(bytes)).trim();
    // This type is curl's default, and JSON read as a form would be one field that nobody asked for.
    if (!/^(?:\{\s*["}]|\[\s*[{"])/.test(text)) return text;
    throw new Refusal(415, `the body looks like JSON, but Content-Type is ${URL_ENCODED}`);
  }

  #as(parse: (bytes: Bytes) => unknown): Untyped {
    return chain(this.bytes(), (bytes: Bytes) => {
      try {
        return parse(bytes);
      } catch (error) {
        return refused(error);
      }
    });
  }
}
