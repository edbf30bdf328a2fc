/** A route's options, and the types that follow from them. */
import type { Exception, Needs } from "../../runtime/mod.ts";
import type { AsProgram } from "../../runtime/support.ts";
import type { ParseError } from "../../schema/parse_error.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { Context } from "../request/context.ts";
import type { Reply, Replyable, Replying } from "../reply/reply.ts";
import type { RequestBody } from "../request/body/reader.ts";
import type { InvalidInput } from "./invalid.ts";
import type { Limits } from "../request/body/limits.ts";
import type { BadRequest } from "../request/body/refusal.ts";

/** @internal */
export interface RouteOptions<Parsed = unknown> {
  /** Decodes the path's parameters. Those that it leaves out stay strings. */
  readonly params?: StandardSchema;
  /** Decodes the query string, as a form. */
  readonly query?: StandardSchema;
  /**
   * Decodes the headers, whose names it may spell in any case. An array field splits its header at
   * commas.
   */
  readonly headers?: StandardSchema;
  /**
   * Decodes a JSON, URL-encoded or multipart body.
   *
   * JSON is `application/json` or any `+json` type. Text is UTF-8 unless `Content-Type` names
   * another `charset`. An unknown charset gets 415, and bytes that are not in it 400. An integer
   * past 2^53 is never rounded: `BigInt` and `Unknown` get a bigint, and `Number` refuses it unless
   * a number holds it exactly. With Zod's `.optional()`, the client may send no body.
   *
   * A schema whose fields cannot be seen gets a form's strings and files, in arrays where a name
   * repeats or ends in `[]`. A `z.preprocess` gets a field's text as it was sent. If it passes that
   * on unchanged, or its result is refused, it runs again with the converted value.
   *
   * In a form, a line break becomes `\n`. A boolean is `on`, `true`, `1` or `yes`, or `off`,
   * `false`, `0` or `no`, and its last value counts. For any other single value, a name that is
   * sent twice is an issue. A number is a decimal such as `-1.5` or `1e3`. `1,5` is refused, and so
   * is `1.000` for an integer, which could be one or a thousand. Space around a number, a date, a
   * choice, an email address, a URL or a UUID is dropped.
   *
   * Indexes in a name give the order, may have gaps, and have up to 15 digits. `rows[][id]` and
   * `rows[][done]` fill one row until a name comes again, but a ticked box after its hidden
   * `false`, and further choices of a list, stay in their row. Where the schema has a field called
   * `hub.mode`, or a `Record` of plain values, the dot is part of the key. Browsers never name a
   * form's charset, so give a form on a page in another charset `accept-charset="UTF-8"`.
   */
  readonly body?: StandardSchema;
  /**
   * What the route gives to `json`. Only what the schema accepts and gives is sent.
   *
   * A union sends the first member that accepts the value, checks included. `Unknown`, a loose
   * object and a record whose keys are not listed keep all their keys. For a `Schema.transform`,
   * give the value that it decodes to. Its `to` schema is run, and with `Unknown` in it the app
   * does not start. Another library's schema is run whole, so give `json` what that schema takes.
   */
  readonly response?: StandardSchema;
  /** The status of a success, in place of 200, for the reply and for OpenAPI. */
  readonly status?: number;
  /**
   * Limits on the input, where the defaults do not suit. They also apply to middleware that reads
   * this route's body.
   *
   * `bodyBytes` is the body's size: 1 MiB by default, and more gets 413. `bodyTimeoutMs` is the
   * wait for the body, or for each chunk of `body.stream()` or of a form over 1 MiB: 30,000 by
   * default, and longer gets 408. `depth` is the nesting in JSON and in field names: 64 by default,
   * and deeper gets 400. `fields` is the number of fields: 1,000 by default, and more get 413 in a
   * form and 400 in a query. `issues` is how many a 422 lists: 100 by default.
   */
  readonly limits?: Partial<Limits>;
  /**
   * A folder in which a multipart `body` is kept during its request, instead of in memory.
   *
   * It is created if it is missing, and even a crash leaves no temporary copy behind. Deno's
   * `structuredClone` and `URL.createObjectURL` see such a file as empty. Middleware that reads the
   * body before the route does holds it in memory. When a fast client streams an upload with no
   * length, as Deno's `fetch` does, Deno 2.9.6 itself can buffer hundreds of megabytes and slow to
   * a crawl. A proxy that buffers requests, as nginx does by default, adds the length.
   */
  readonly uploadDir?: string;
  /**
   * What happens when the client leaves before it has its reply: the request is cancelled, or runs
   * to its end and commits. The default is the app's.
   */
  readonly onDisconnect?: "cancel" | "finish";
  /**
   * Replies to input that a schema refuses. A reply of 200 is sent as 422. It may be a generator
   * function. Its second argument is the context. If the path's parameters were refused too,
   * reading `params` stops it, and the client gets the usual 422.
   */
  readonly invalid?: (
    input: InvalidInput,
    context: Context<Readonly<Record<string, string>> & Parsed>,
  ) => Replying<unknown>;
  /** A line about the route, for OpenAPI. */
  readonly summary?: string;
  /** More about the route, in Markdown, for OpenAPI. */
  readonly description?: string;
  /** The route's name in generated clients. */
  readonly operationId?: string;
  /** The headings that OpenAPI lists the route under. */
  readonly tags?: readonly string[];
  /** The statuses of the route's own `problem` replies, for OpenAPI. */
  readonly errorStatuses?: readonly number[];
  /** Leaves the route out of OpenAPI. */
  readonly hidden?: boolean;
}

/**
 * What the schema under `Name` decodes to, or `Otherwise` when there is none.
 * @internal
 */
export type Decoded<O, Name extends string, Otherwise> = O extends
  { readonly [Key in Name]: StandardSchema<infer A> } ? A : Otherwise;

/**
 * The context of a route with path parameters `Params` and options `O`.
 * @internal
 */
export type DecodedContext<Params, O> = Context<
  O extends { readonly params: StandardSchema<infer A> } ? Omit<Params, keyof A> & A : Params,
  Decoded<O, "query", URLSearchParams>,
  Decoded<O, "headers", Headers>,
  Decoded<O, "body", RequestBody>
>;

/**
 * What decoding by the schema `S` needs.
 * @internal
 */
export type SchemaNeeds<S> =
  | (S extends StandardSchema ? Exception<BadRequest | ParseError> : never)
  | (S extends { readonly "~needs": infer R } ? R : never);

/**
 * What decoding adds to a route's row.
 * @internal
 */
export type InputNeeds<O> =
  | SchemaNeeds<O[keyof O & ("params" | "query" | "headers" | "body")]>
  | (O extends { readonly invalid: (...args: never[]) => infer T } ? Needs<AsProgram<T>> : never);

/**
 * What a route with options `O` may reply with.
 * @internal
 */
export type AllowedReply<O> = O extends { readonly response: StandardSchema<infer A> }
  ? Reply<A> | Reply<Accepted<O["response"]>>
  : Replyable;

/**
 * What another library's schema `S` takes, where it says so.
 * @internal
 */
export type Accepted<S extends StandardSchema> =
  NonNullable<S["~standard"]["types"]>["input"] extends infer Input
    ? unknown extends Input ? never : Input
    : never;
