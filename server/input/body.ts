/** Reading a request's body without a schema. */
import type { Exception } from "../../runtime/effects/exception.ts";
import { chain, control, fail } from "../../runtime/instruction.ts";
import type { Program } from "../../runtime/types.ts";
import type { Exchange } from "../exchange.ts";

/** A request that cannot be read. Unless `errors` maps it, the reply has its status and detail. */
export interface BadRequest {
  /** Its name in `catchTag` and `errors`. */
  readonly tag: "BadRequest";
  /** 400, 408, 413 or 415. */
  readonly status: number;
  /** The cause, fit to show to the sender. */
  readonly detail: string;
}

/** The body of a request. It may be read more than once, in any form. */
export interface RequestBody {
  /** Yields the bytes. */
  bytes(): Program<Uint8Array<ArrayBuffer>, Exception<BadRequest>>;
  /** Yields the text. */
  text(): Program<string, Exception<BadRequest>>;
  /** Yields the parsed JSON. */
  json(): Program<unknown, Exception<BadRequest>>;
  /** Yields the fields of a URL-encoded or multipart form. */
  form(): Program<FormData, Exception<BadRequest>>;
}

export class BodyReader implements RequestBody {
  readonly #exchange: Exchange;
  #bytes: Promise<Uint8Array<ArrayBuffer>> | undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  #as(parse: (response: Response) => Promise<unknown>): Program<never> {
    const headers = { "content-type": this.#exchange.headers.get("content-type") ?? "" };
    const malformed = () =>
      fail({ tag: "BadRequest", status: 400, detail: "The body is malformed." });
    return chain(
      this.bytes(),
      (bytes: Uint8Array<ArrayBuffer>, fiber) =>
        fiber.await(parse(new Response(bytes, { headers })).catch(malformed)),
    );
  }

  bytes(): Program<never> {
    return control((fiber) => fiber.await(this.#bytes ??= this.#exchange.request.bytes()));
  }

  text(): Program<never> {
    return this.#as((response) => response.text());
  }

  json(): Program<never> {
    return this.#as((response) => response.json());
  }

  form(): Program<never> {
    return this.#as((response) => response.formData());
  }
}
