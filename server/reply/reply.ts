/** What routes return and middleware passes on. A `Response` is built once, from the last of them. */
import type { Halt } from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import { countInRange } from "../../runtime/support.ts";
import type { Html } from "../html/html.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import { addHeaders, findHeader, type HeaderList, type HeaderValues } from "./header_list.ts";
import type { Problem } from "./problem_details.ts";
import { type CookieOptions, formatCookie } from "./set_cookie.ts";

declare const data: unique symbol;

/**
 * A response in the making. It is immutable, so one may be kept and returned many times, unless its
 * body is a stream. `Data` is the type that was given to `json`.
 *
 * ```ts
 * import { text } from "@typelang/core/server";
 *
 * text("Saved").withHeaders({ "cache-control": "no-store" }).withCookie("seen", "yes");
 * ```
 */
export interface Reply<out Data = unknown> {
  /** The HTTP status. */
  readonly status: number;
  /** What went wrong, if this came from `problem` or from one of the framework's refusals. */
  readonly problem: Problem | undefined;
  /** The value of a header so far. */
  header(name: string): string | null;
  /** Sets headers. `Vary` is merged with what is there, and `Set-Cookie` is added to it. */
  withHeaders(headers: HeaderValues): Reply<Data>;
  /** Sets a cookie, whose value may be any text. Delete one with `maxAge: 0`. */
  withCookie(name: string, value: string, options?: CookieOptions): Reply<Data>;
  /** Changes the status. */
  withStatus(status: number): Reply<Data>;
  /**
   * Declares that the request has succeeded, so that its work is kept. Without this, a status of 400
   * or more is a failure, and so is whatever a middleware answers after `next` has failed.
   */
  asSuccess(): Reply<Data>;
  /** @internal */
  readonly [data]: Data;
}

/**
 * What a route may return, directly or through a program.
 * @internal
 */
export type Replyable = Reply | Response | Html;

/**
 * A reply, or a program or a generator that needs `R` to make one.
 * @internal
 */
export type Replying<R> =
  | Replyable
  | Program<Replyable, R>
  | Generator<Program<unknown, R>, Replyable | Program<Replyable, R>, unknown>;

/** The request that a reply is being finished for. */
export interface Recipient {
  readonly exchange: Exchange;
  readonly app: { readonly errorPage: ((problem: Problem, context: Context) => Html) | undefined };
  /** Notes a body that must be cancelled unless it is sent. */
  made(body: Response | ReadableStream<Uint8Array>): void;
}

/** What few replies have. */
export interface Extras {
  /** The `Response` that a route returned, which supplies the body. */
  readonly source?: Response;
  /** Those of the `Set-Cookie` values that are `Secure` if the request turns out to be. */
  readonly cookies?: readonly string[];
  /** The value that `json` was given, for the route's `response` schema. */
  readonly json?: unknown;
  /** The page title that came with HTML, for a layout. */
  readonly title?: string;
  /** What the nearest layout made, without the doctype, for the next one out. */
  readonly unwrapped?: string;
  /** What the innermost layout was given. */
  readonly fragment?: string;
  readonly problem?: Problem;
  /** The error that it is the reply to, for those who make such a reply outside any boundary. */
  readonly failure?: Halt;
  /** Set by `asSuccess`. */
  readonly succeeds?: boolean;
  /** Marks an error that was made for the place of its request, and so goes to no `errorTarget`. */
  readonly inPlace?: boolean;
  /** Finishes a reply that depends on the request. It runs before any middleware sees the reply. */
  readonly adapt?: (draft: Draft, recipient: Recipient) => Draft;
  /** For one that stands in for another until its request is known: that other. */
  readonly chosen?: (recipient: Recipient) => Draft;
  /** Has the last word on a whole body, after all middleware. */
  readonly finish?: (draft: Draft, exchange: Exchange) => Draft;
  /** Takes over the connection, after all middleware, and calls `end` when it is over. */
  readonly upgrade?: (end: (halt: Halt | undefined) => unknown) => {
    readonly response: Response;
    stop(reason: unknown): void;
  };
}

export const NO_HEADERS: HeaderList = [];
const NO_EXTRAS: Extras = {};

export type Body = string | Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array> | null;

/** The one implementation of `Reply`, with the parts that only the server reads. */
export class Draft implements Reply<never> {
  declare readonly [data]: never;
  declare readonly status: number;
  declare readonly body: Body;
  /** The content type, unless `headers` has one. It is kept apart since it is often the only header. */
  declare readonly type: string | undefined;
  declare readonly headers: HeaderList;
  declare readonly extras: Extras;

  constructor(
    status: number,
    body: Body,
    type: string | undefined,
    headers: HeaderList = NO_HEADERS,
    extras: Extras = NO_EXTRAS,
  ) {
    this.status = status;
    this.body = body;
    this.type = type;
    this.headers = headers;
    this.extras = extras;
  }

  get problem(): Problem | undefined {
    return this.extras.problem;
  }

  header(written: string): string | null {
    const name = written.toLowerCase();
    const headers = this.#allHeaders();
    if (name === "set-cookie") {
      const lines = headers.filter((_, at) => at % 2 === 1 && headers[at - 1] === name);
      return lines.join(", ") || null;
    }
    const index = findHeader(headers, name);
    return index >= 0 ? headers[index + 1] : name === "content-type" ? this.type ?? null : null;
  }

  withHeaders(values: HeaderValues): Draft {
    const headers = addHeaders(this.#allHeaders(), values);
    return new Draft(this.status, this.body, this.type, headers, this.extras);
  }

  /** Adds those of `defaults` that it does not have. */
  withDefaults(defaults: HeaderList): Draft {
    const own = this.#allHeaders();
    const headers = own.slice();
    for (let index = 0; index < defaults.length; index += 2) {
      const name = defaults[index];
      const has = findHeader(own, name) >= 0 || name === "content-type" && this.type !== undefined;
      if (!has) headers.push(name, defaults[index + 1]);
    }
    return new Draft(this.status, this.body, this.type, headers, this.extras);
  }

  withCookie(name: string, value: string, options: CookieOptions = {}): Draft {
    const { line, secure } = formatCookie(name, value, options);
    const reply = this.withHeaders({ "set-cookie": line });
    if (secure !== undefined) return reply;
    return reply.withExtras({ cookies: [...this.extras.cookies ?? [], line] });
  }

  withStatus(status: number): Draft {
    return new Draft(checkStatus(status), this.body, this.type, this.headers, this.extras);
  }

  asSuccess(): Draft {
    return this.withExtras({ succeeds: true });
  }

  withoutHeader(name: string): Draft {
    const all = this.#allHeaders();
    const index = findHeader(all, name);
    if (index < 0) return this;
    return new Draft(this.status, this.body, this.type, all.toSpliced(index, 2), this.extras);
  }

  /** A length that was given for the old body goes with it. */
  withBody(body: Body, type: string | undefined): Draft {
    const length = findHeader(this.headers, "content-length");
    const headers = length < 0 ? this.headers : this.headers.toSpliced(length, 2);
    return new Draft(this.status, body, type, headers, this.extras);
  }

  withExtras(extras: Extras): Draft {
    return new Draft(this.status, this.body, this.type, this.headers, {
      ...this.extras,
      ...extras,
    });
  }

  /** A source's headers are copied only when something asks, and it is never changed. */
  #allHeaders(): HeaderList {
    const { source } = this.extras;
    return source !== undefined && this.headers === NO_HEADERS ? headersOf(source) : this.headers;
  }
}

/** https://www.rfc-editor.org/rfc/rfc9110#section-7.6.1 */
const HOP_BY_HOP =
  /^(?:connection|keep-alive|te|trailer|transfer-encoding|upgrade|proxy-(?:connection|auth.*))$/;

export const wasFetched = ({ type, status }: Response): boolean =>
  type !== "default" && status !== 101;

/** Those of a fetched response are without the ones that were about its own connection. */
function headersOf(response: Response): HeaderList {
  const { headers, status } = response;
  if (!wasFetched(response)) return [...headers].flat();
  const dropped = headers.get("connection")?.toLowerCase().split(",").map((name) => name.trim()) ??
    [];
  // `fetch` unpacks a whole gzip or Brotli body, yet keeps the headers that describe it packed.
  if (status !== 206 && /^(?:gzip|br)$/i.test(headers.get("content-encoding") ?? "")) {
    dropped.push("content-encoding", "content-length");
  }
  return [...headers].filter(([name]) => !HOP_BY_HOP.test(name) && !dropped.includes(name)).flat();
}

export function checkStatus(status: number): number {
  return countInRange("reply", "status", status, 200, 599);
}
