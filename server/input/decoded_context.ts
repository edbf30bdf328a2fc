import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import type { PartName } from "./parts.ts";

export type DecodedParts = Record<PartName, unknown>;

/** Stands in `DecodedParts` for a part without a schema, since a schema may decode to anything. */
const UNDECODED = Symbol("undecoded");

export const NOTHING_DECODED: Readonly<DecodedParts> = {
  params: UNDECODED,
  query: UNDECODED,
  headers: UNDECODED,
  body: UNDECODED,
};

/** The exchange as a route with schemas sees it. Middleware goes on seeing the exchange itself. */
export class DecodedExchange implements Context<unknown, unknown, unknown, unknown> {
  readonly #exchange: Exchange;
  readonly #parts: DecodedParts;
  readonly #noParams: unknown;

  /** `noParams` is thrown at whoever reads `params`, when their schema has refused them. */
  constructor(exchange: Exchange, parts: DecodedParts, noParams?: unknown) {
    this.#noParams = noParams;
    this.#exchange = exchange;
    this.#parts = parts;
  }

  get params(): unknown {
    if (this.#noParams !== undefined) throw this.#noParams;
    const { params } = this.#parts;
    if (params === UNDECODED) return this.#exchange.params;
    return { ...this.#exchange.params, ...params as object };
  }
  get query(): unknown {
    return this.#parts.query === UNDECODED ? this.#exchange.query : this.#parts.query;
  }
  get headers(): unknown {
    return this.#parts.headers === UNDECODED ? this.#exchange.headers : this.#parts.headers;
  }
  get body(): unknown {
    return this.#parts.body === UNDECODED ? this.#exchange.body : this.#parts.body;
  }
  get method(): Context["method"] {
    return this.#exchange.method;
  }
  get path(): Context["path"] {
    return this.#exchange.path;
  }
  get url(): Context["url"] {
    return this.#exchange.url;
  }
  get route(): Context["route"] {
    return this.#exchange.route;
  }
  get cookies(): Context["cookies"] {
    return this.#exchange.cookies;
  }
  get ip(): Context["ip"] {
    return this.#exchange.ip;
  }
  get htmx(): Context["htmx"] {
    return this.#exchange.htmx;
  }
  get requestId(): Context["requestId"] {
    return this.#exchange.requestId;
  }
  get request(): Context["request"] {
    return this.#exchange.request;
  }
}
