/** What the runtime shares that is no part of the kernel: checks, text, timers, redaction and types. */
export { abortReason } from "./abort_reason.ts";
export { Bytes, concat, encodable } from "./bytes.ts";
export { digest, nodeCrypto } from "./digest.ts";
export { inQuotes, inspected, isoTime } from "./effects/log_format.ts";
export { flush, printError, printSoon } from "./effects/output.ts";
export {
  losesDigits,
  mayHoldBigInteger,
  MOST_DIGITS,
  readJson,
  withBigInts,
  writeJson,
} from "./json.ts";
export { finishSpan, otel, SPAN, spanOf } from "./otel.ts";
export { type Patience, Permits, Ticket } from "./permits.ts";
export { isPlain } from "./plain.ts";
export { countInRange, inRange, LONGEST_TIMER } from "./range.ts";
export {
  fromBase64,
  fromBinary,
  fromWire,
  inForm,
  parseJson,
  toBinary,
  unescapeUrl,
  unicodeEscape,
} from "./redaction/encodings.ts";
export { DISTINCT, KnownSecrets, SHORTEST } from "./redaction/known.ts";
export { isDoubtful, secrecyOf, snakeCase } from "./redaction/names.ts";
export { escapedParts, scrubText } from "./redaction/scrub.ts";
export { addSecretSetting, secretSettings, withoutSecrets } from "./redaction/settings.ts";
export { isErr } from "./result.ts";
export { REDACTED } from "./secret.ts";
export { Budget } from "./stream/budget.ts";
export { Queue } from "./stream/queue.ts";
export { nextTurn } from "./time/next_turn.ts";
export { SharedTimer } from "./time/shared_timer.ts";
export { VirtualTime } from "./time/virtual_time.ts";
export type { AnyHandler, Handled } from "./handler_types.ts";
export type { HandlerMakers, Outline, Signature } from "./interface.ts";
export type { CleanupNeeds } from "./resource.ts";
export type {
  AsProgram,
  Chain,
  Declared,
  Detached,
  Errors,
  Failure,
  Hinted,
  HintOf,
  Literals,
  Missing,
  Refuse,
  StepOrGenerator,
  Tags,
  Unsure,
  Without,
} from "./types.ts";
