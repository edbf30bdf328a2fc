/** From what the server sent to what a call of `Http` yields, or fails with. */
import { chain, control, fail } from "../kernel/instruction.ts";
import { mayHoldBigInteger, readJson, withBigInts } from "../json.ts";
import { type Incoming, type Outgoing, target } from "./http_exchange.ts";

interface Validation {
  readonly value?: unknown;
  readonly issues?: { message: string; path?: (PropertyKey | { key: PropertyKey })[] }[];
}

interface Schema {
  readonly "~standard": { readonly validate: (value: unknown) => unknown };
}

interface Options {
  readonly decode?: "text" | "bytes" | "json" | Schema;
  readonly accept?: (status: number) => boolean;
}

export function readResponse(outgoing: Outgoing, incoming: Incoming, options: Options): unknown {
  const { decode = "text", accept = (status) => status >= 200 && status < 300 } = options;
  const { status, url, headers, retryAfterMs } = incoming;
  if (!accept(status)) {
    return fail({
      tag: "HttpStatus",
      message: `Cannot ${target(outgoing)}: the status is ${status}`,
      status,
      headers,
      body: textOf(incoming, false) ?? "",
      ...retryAfterMs !== undefined && { retryAfterMs },
    });
  }
  return chain(decodeBody(outgoing, incoming, decode), ({ value, issues: found }: Validation) => {
    if (found === undefined) return { status, url, headers, body: value };
    const issues = found.map(({ message, path = [] }) => ({
      path: path.map((part) => typeof part === "object" ? part.key : part),
      message,
    }));
    const place = issues[0]?.path.length ? `${issues[0].path.map(String).join(".")}: ` : "";
    const message = `Cannot decode the response to ${target(outgoing)}: ${place}${
      issues[0]?.message
    }`;
    return fail({ tag: "HttpDecode", message, issues });
  });
}

const refusal = (message: string): Validation => ({ issues: [{ message }] });

/** A `Validation`, or a program that yields one. */
function decodeBody(
  { method }: Outgoing,
  incoming: Incoming,
  decode: NonNullable<Options["decode"]>,
): unknown {
  if (decode === "bytes") return { value: bytesOf(incoming) };
  const text = textOf(incoming, true);
  if (text === undefined) {
    return refusal(`the body is not text in ${charsetOf(incoming) ?? "UTF-8"}`);
  }
  if (decode === "text") return { value: text };
  if (text === "" && decode !== "json") {
    return chain(
      validate(decode, undefined),
      (result: Validation) => result.issues ? refusal("the body is empty") : result,
    );
  }
  const bodiless = method === "HEAD" || [204, 205, 304].includes(incoming.status);
  if (text === "" && bodiless) return { value: undefined };
  let value;
  try {
    value = readJson(text);
  } catch {
    // The parser's own message quotes the body.
    return refusal("the body is not JSON");
  }
  if (decode === "json") return { value };
  return chain(
    validate(decode, value),
    (result: Validation) =>
      result.issues && mayHoldBigInteger(text)
        ? validate(decode, readJson(text, "number"))
        : result,
  );
}

function validate(schema: Schema, value: unknown): unknown {
  const result = schema["~standard"].validate(value);
  const settled = result instanceof Promise ? control((fiber) => fiber.await(result)) : result;
  return chain(settled, (found: Validation) => {
    const next = found.issues && withBigInts(value, found.issues);
    return next === undefined ? found : validate(schema, next);
  });
}

function bytesOf({ body }: Incoming): Uint8Array {
  return typeof body === "string" ? new TextEncoder().encode(body) : body;
}

/** https://www.rfc-editor.org/rfc/rfc9110#section-8.3.2 */
function charsetOf({ headers }: Incoming): string | undefined {
  return /;\s*charset="?([^\s";]+)/i.exec(headers["content-type"] ?? "")?.[1];
}

/** Undefined if the charset is unknown or, with `fatal`, the bytes are not in it. */
function textOf(incoming: Incoming, fatal: boolean): string | undefined {
  const { body } = incoming;
  const charset = charsetOf(incoming);
  // It has been decoded as UTF-8 already, with any byte order mark left in.
  if (typeof body === "string" && (charset ?? "utf-8").toLowerCase() === "utf-8") {
    return body.startsWith("\ufeff") ? body.slice(1) : body;
  }
  try {
    return new TextDecoder(charset, { fatal }).decode(bytesOf(incoming));
  } catch {
    return undefined;
  }
}
