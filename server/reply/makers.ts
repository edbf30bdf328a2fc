/** The ways to make a reply. */
import { Scheduler } from "../../runtime/kernel.ts";
import { Html } from "../html/html.ts";
import type { Literals, Refuse } from "../../runtime/support.ts";
import { addHeaders, type HeaderValues } from "./header_list.ts";
import { inert } from "./inert.ts";
import { type NotJson, toJson } from "./json.ts";
import { JSON_TYPE } from "../request/body/media_type.ts";
import {
  type Body,
  checkStatus,
  Draft,
  type Extras,
  NO_HEADERS,
  type Recipient,
  type Reply,
  wasFetched,
} from "./reply.ts";
import { noteHandshake } from "./upgrade.ts";

export const TEXT = "text/plain;charset=UTF-8";
export const HTML = "text/html;charset=UTF-8";

/** @internal */
export interface ReplyOptions {
  /** The default is 200, or 204 for `empty`. */
  readonly status?: number;
  /** Headers to set, a content type among them if the usual one is not wanted. */
  readonly headers?: HeaderValues;
}

export function draft(
  body: Body,
  type: string | undefined,
  options?: ReplyOptions,
  extras?: Extras,
): Draft {
  if (options === undefined) return new Draft(200, body, type, NO_HEADERS, extras);
  const { status = 200, headers } = options;
  return new Draft(
    checkStatus(status),
    body,
    type,
    headers && addHeaders(NO_HEADERS, headers),
    extras,
  );
}

/**
 * Replies with plain text. It is escaped for htmx, which would read it as HTML.
 *
 * ```ts
 * import { route, text } from "@typelang/core/server";
 *
 * const teapot = route("GET /coffee", () => text("Tea only", { status: 418 }));
 * ```
 */
export function text(body: string, options?: ReplyOptions): Reply<string> {
  return inert(draft(String(body), TEXT, options));
}

/**
 * Replies with JSON. The value's type is checked against the route's `response` schema, if it has one.
 * A bigint in it is sent as a string. A `Map`, a `Set`, a promise or a program is refused.
 *
 * ```ts
 * import { json, route } from "@typelang/core/server";
 *
 * const create = route("POST /notes", () => json({ id: 1 }, { status: 201 }));
 * ```
 */
export function json<Data extends Literals>(
  value: Data & NoInfer<Refuse<NotJson<Data>>>,
  options?: ReplyOptions,
): Reply<Data> {
  return (Scheduler.running?.host as Trimming | undefined)?.trimmedJson?.(value, options) ??
    inert(draft(toJson(value), JSON_TYPE, options, { json: value }));
}

/** A request. While its route has a `response` schema to run, the whole text would be thrown away. */
export interface Trimming {
  /** Gives a reply with the text that the schema leaves of `value`, unless it refuses that. */
  trimmedJson?: (value: unknown, options: ReplyOptions | undefined) => Draft | undefined;
}

export function withJson(reply: Draft, value: unknown): Draft {
  return inert(reply.withBody(toJson(value), reply.type));
}

/**
 * Replies with JSX that needs a status, headers or a title. Otherwise return the JSX itself.
 *
 * ```tsx
 * import { html, route } from "@typelang/core/server";
 *
 * const gone = route("GET /old", () => html(<p>It is gone.</p>, { status: 410, title: "Gone" }));
 * ```
 */
export function html(
  content: Html,
  options?: ReplyOptions & {
    /** The page's title, which `layout` receives. */
    readonly title?: string;
  },
): Reply<Html> {
  // `precompile` turns an empty fragment into null.
  if (content !== null && !(content instanceof Html)) {
    throw new TypeError(`Cannot reply with HTML: expected JSX or raw(), got ${typeof content}`);
  }
  const reply = draft(content?.markup ?? "", HTML, options);
  return options?.title === undefined ? reply : reply.withExtras({ title: options.title });
}

/** `bytes`, for all but a `Stream`. */
export function bytesReply(
  body: Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array>,
  options?: ReplyOptions,
): Reply<Uint8Array> {
  const reply = draft(body, "application/octet-stream", options);
  if (ArrayBuffer.isView(body)) return reply;
  return reply.withExtras({
    adapt(adapted, recipient) {
      recipient.made(body);
      return adapted;
    },
  });
}

/**
 * Replies with no body. The status is 204 unless another is given.
 *
 * ```ts
 * import { empty, route } from "@typelang/core/server";
 *
 * const ping = route("POST /ping", () => empty());
 * ```
 */
export function empty(options?: ReplyOptions): Reply<never> {
  return draft(null, undefined, { status: options?.status ?? 204, headers: options?.headers });
}

/** Brings whatever a route or a middleware returned to one form. */
export function toDraft(value: unknown, recipient: Recipient): Draft {
  if (value instanceof Draft) {
    const { adapt } = value.extras;
    return adapt === undefined ? value : adapt(value.withExtras({ adapt: undefined }), recipient);
  }
  if (value instanceof Html) return new Draft(200, value.markup, HTML);
  if (value === null) return new Draft(200, "", HTML);
  if (!(value instanceof Response)) throw new TypeError(`Cannot send ${mistakeIn(value)}`);
  if (value.bodyUsed) {
    const remedy = "make a new one for each request, or keep a text() or json() reply";
    throw new TypeError(`Cannot send a Response whose body was already read: ${remedy}`);
  }
  if (value.status === 101) noteHandshake(recipient.exchange, value);
  if (value.type === "error") throw new TypeError("Cannot send Response.error(): it has no status");
  recipient.made(value);
  const reply = new Draft(value.status, null, undefined, NO_HEADERS, { source: value });
  // Copying its headers drops those that must not be passed on.
  return wasFetched(value) ? reply.withHeaders({}) : reply;
}

function mistakeIn(value: unknown): string {
  const { returnWith, [Symbol.toStringTag]: kind } = Object(value);
  if (typeof returnWith === "function") return "a seq(): end it with .return() or .value()";
  if (kind === "Generator" || kind === "GeneratorFunction") {
    return "a generator: wrap its function in fn()";
  }
  return `${typeof value}: a route must return JSX, a Response, or a reply such as text() or json()`;
}
