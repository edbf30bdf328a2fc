/** Makes a recording of what was taped, with its secrets taken out. */
import type { Secret } from "../../../runtime/mod.ts";
import type { Claim } from "../../../storage/jobs/host.ts";
import type { Exchange } from "../../../server/request/exchange.ts";
import type { Encoded } from "../format/encoded.ts";
import type { Message, WholeRecording } from "../format/stored.ts";
import { Names } from "../redaction/names.ts";
import { Redactor } from "../redaction/redactor.ts";
import { SMALL_BYTES } from "./backlog.ts";
import { secretFields } from "./declared.ts";
import { requestMessage } from "./messages.ts";

/** @internal */
export interface Redaction {
  /** More names of fields, headers and parameters whose values are secret, whatever their case and punctuation. The default is none. */
  readonly redact?: readonly string[];
  /** Names of fields and cookies that only look secret, such as a `lang` cookie. The default is none. */
  readonly keep?: readonly string[];
  /** Values to redact wherever they appear, such as an API key that goes in a path. The default is none. */
  readonly secrets?: readonly (string | undefined)[];
}

export type Taped = Omit<WholeRecording, "request" | "redaction">;

/** Headers that a request cannot be read without, and that hold no secret. */
const VERBATIM = /^(?:host|content-(?:type|length|encoding))$/;

/** What was asked. */
interface Origin {
  readonly exchange: Exchange;
  /** If it was a job, whose exchange is only a stand-in. */
  readonly job: Claim | undefined;
  /** The secrets that came with the request, each with its name. */
  readonly given: readonly [string, Secret][];
}

/** It yields wherever it can pause. */
export function* assemble(
  taped: Taped,
  { exchange, job, given }: Origin,
  options: Redaction & { readonly maxBytes: number },
): Generator<void, WholeRecording> {
  const { maxBytes, redact: added = [], keep: kept = [], secrets = [] } = options;
  const { message, whole } = job === undefined
    ? requestMessage(exchange, maxBytes)
    : { message: { headers: [], body: job.payload }, whole: null };
  const redactor = new Redactor(new Names(added, kept, secretFields(exchange)));
  for (const [name, secret] of given) redactor.secrets.insist(secret.reveal(), name);
  for (const secret of secrets) redactor.secrets.hide(secret ?? "", "setting");
  const headersOf = ({ headers }: Message): Message["headers"] =>
    headers.map(([name, value]) => [
      name,
      VERBATIM.test(name) ? value : redactor.value(value, name) as string,
    ]);

  const { requestId: id, ip } = exchange;
  const method = job === undefined ? exchange.method : "JOB";
  const request = { method, url: "", id, ip, ...message, lacks: [] as string[] };
  const response = { ...taped.response };
  const steps = [...taped.steps];
  let { error } = taped;
  let [asked, answered]: Encoded[][] = [[], []];
  yield* redactor.twice([
    // A body that is too large to keep may still have passed its secrets on.
    (last) => last || redactor.value([{ ...exchange.params }, whole]),
    () => request.headers = headersOf(message),
    (last) =>
      redactor.lacking(() => {
        request.url = job === undefined ? hiddenUrl(exchange, redactor) : `job:${job.name}`;
        asked = hiddenBody(message.body, redactor, last);
      }, (lacks) => request.lacks = lacks),
    () => response.headers = headersOf(taped.response),
    (last) => answered = hiddenBody(taped.response.body, redactor, last),
    () => error = taped.error && redactor.value(taped.error),
    ...taped.steps.map((step, at) => () => steps[at] = redactor.step(step)),
  ]);
  [request.body, response.body] = [asked, answered].map((all) =>
    all.length > 1 ? all.join("") : all[0]
  );
  const redaction = { standIns: [...redactor.secrets.standIns], added, kept };
  const attempt = job && { name: job.name, id: job.id, attempt: job.attempt };
  const parts = { job: attempt, request, response, error, steps, redaction };
  return JSON.parse(JSON.stringify({ ...taped, ...parts }));
}

/** Up to 16 items or fields of JSON. It ends after a comma that is in no string. */
const PIECE = /(?:[^",]*(?:"[^"\\]*(?:\\.[^"\\]*)*"[^",]*)*(?:,|$)){1,16}/gy;

/** The body, or the pieces of long JSON, so that the server can answer others between them. */
function hiddenBody(body: Encoded, redactor: Redactor, last: boolean): Encoded[] {
  if (!last || typeof body !== "string" || body.length < SMALL_BYTES || !/^\s*[[{]/.test(body)) {
    return [redactor.value(body)];
  }
  // A secret that is itself JSON may lie across pieces.
  const text = redactor.secrets.scrub(body);
  const pieces: string[] = text.match(PIECE) ?? [];
  pieces.push(text.slice(pieces.reduce((length, piece) => length + piece.length, 0)));
  return redactor.inSlices(pieces, (piece) => redactor.value(piece));
}

/** A password or a cookie may happen to be a word of the route's own path, which must stay. */
function hiddenUrl({ request, route, app }: Exchange, redactor: Redactor): string {
  const [, origin = "", path, query] = /^(\w+:\/\/[^/]*)?([^?]*)(.*)$/s.exec(request.url)!;
  const fixed = (app.basePath + (route ?? "")).split("/");
  const segments = path.split("/");
  const own = segments.findIndex((segment, at) => segment !== fixed[at]);
  const rest = own < 0 ? [] : `${redactor.value(segments.splice(own).join("/"))}`.split("/");
  return origin.replace(/\/\/.*@/, "//") + [...segments, ...rest].join("/") + redactor.value(query);
}
