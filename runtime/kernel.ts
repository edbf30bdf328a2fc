/**
 * What other folders may use of the runtime besides its public API. They import no other file of it.
 */
export { LONGEST_HOLD_MS, LONGEST_WAIT_MS } from "./abandoned.ts";
export { abortReason } from "./abort_reason.ts";
export { Bell } from "./bell.ts";
export { Bytes, concat, encodable } from "./bytes.ts";
export {
  afterCommit,
  afterRun,
  beforeCommit,
  checkOpen,
  inTransaction,
  runWaiting,
} from "./deferred.ts";
export { liveClock, LONGEST_TIMER } from "./effects/clock.ts";
export { liveConsole } from "./effects/console.ts";
export { onFailure } from "./effects/exception.ts";
export { defaultLog, logAmong, logEntry, logOf, traceIdOf, type Writer } from "./effects/log.ts";
export { inQuotes, inspected, isoTime, type LogEntry } from "./effects/log_format.ts";
export { flush, printError, printSoon } from "./effects/output.ts";
export { finishSpan, nameRequestSpan } from "./effects/trace.ts";
export { inNoTime, VirtualTime } from "./effects/virtual_clock.ts";
export { Fiber } from "./fiber.ts";
export { runnable, start } from "./gen.ts";
export {
  type AnyHandler,
  bindAll,
  bindOnDemand,
  handle,
  type Handled,
  onDemand,
  type Recipe,
  toHandler,
  toRecipe,
} from "./handler.ts";
export {
  CALL,
  CALL_ONE,
  chain,
  control,
  exitOf,
  fail,
  type Frame,
  type Halt,
  halt,
  Instruction,
  isHalt,
  makeWith,
  type Untyped,
} from "./instruction.ts";
export { type HandlerMakers, operation, type Outline, type Signature } from "./interface.ts";
export {
  losesDigits,
  mayHoldBigInteger,
  MOST_DIGITS,
  readJson,
  withBigInts,
  writeJson,
} from "./json.ts";
export { afterCleanup, masked } from "./masks.ts";
export { beforeWrite, NOTE_FIRST, Notice, owesNotice } from "./notice.ts";
export { otel, SPAN } from "./otel.ts";
export {
  Binding,
  catchable,
  findHandler,
  HIDDEN_BY_A_TYPE,
  inTurn,
  type Observer,
  type Operation,
  type Operations,
  perform,
  Unhandled,
} from "./perform.ts";
export { type Patience, Permits, Ticket } from "./permits.ts";
export { isPlain } from "./plain.ts";
export { countInRange, inRange } from "./range.ts";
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
export type { CleanupNeeds } from "./resource.ts";
export { isErr } from "./result.ts";
export { type Host, nextTurn, Scheduler, type Simulator } from "./scheduler.ts";
export { addFinalizer, closeScope, type Finalizer, openScope, Scope, scoped } from "./scope.ts";
export { REDACTED } from "./secret.ts";
export { Budget } from "./stream/budget.ts";
export { drain, Source, source } from "./stream/pull.ts";
export { Queue } from "./stream/queue.ts";
export { SharedTimer } from "./shared_timer.ts";
export { limited } from "./timeout.ts";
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
export {
  asUnit,
  type Change,
  type Deferred,
  enter,
  hasSaved,
  mayStand,
  type Transaction,
  Unit,
} from "./unit.ts";
export {
  asBookkeeping,
  asCommit,
  asWrite,
  changed,
  onceFor,
  withoutWrites,
  wrote,
  wroteIn,
} from "./writes.ts";
