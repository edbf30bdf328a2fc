/**
 * The one way into the kernel for other folders: fibers, instructions, handlers and units of work,
 * and what the built-in effects do with them.
 */
export { LONGEST_HOLD_MS } from "./kernel/abandoned.ts";
export { Bell } from "./kernel/bell.ts";
export {
  afterCommit,
  afterRun,
  beforeCommit,
  checkOpen,
  inTransaction,
  runWaiting,
} from "./kernel/deferred.ts";
export { liveClock, LONGEST_TIMER } from "./effects/clock.ts";
export { liveConsole } from "./effects/console.ts";
export { onFailure } from "./effects/exception.ts";
export { defaultLog, logAmong, logEntry, logOf, traceIdOf, type Writer } from "./effects/log.ts";
export { finishSpan, nameRequestSpan } from "./effects/trace.ts";
export { inNoTime, VirtualTime } from "./effects/virtual_clock.ts";
export { Fiber } from "./kernel/fiber.ts";
export { runnable, start } from "./kernel/gen.ts";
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
} from "./kernel/handler.ts";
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
} from "./kernel/instruction.ts";
export { type HandlerMakers, operation, type Outline, type Signature } from "./interface.ts";
export { afterCleanup, masked } from "./kernel/masks.ts";
export { beforeWrite, NOTE_FIRST, Notice, owesNotice } from "./kernel/notice.ts";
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
} from "./kernel/perform.ts";
export { type Patience, Permits, Ticket } from "./permits.ts";
export type { CleanupNeeds } from "./resource.ts";
export { type Host, nextTurn, Scheduler, type Simulator } from "./kernel/scheduler.ts";
export {
  addFinalizer,
  closeScope,
  type Finalizer,
  openScope,
  Scope,
  scoped,
} from "./kernel/scope.ts";
export { SharedTimer } from "./shared_timer.ts";
export { drain, Source, source } from "./stream/pull.ts";
export { limited } from "./kernel/timeout.ts";
export {
  asUnit,
  type Change,
  type Deferred,
  enter,
  hasSaved,
  mayStand,
  type Transaction,
  Unit,
} from "./kernel/unit.ts";
export {
  asBookkeeping,
  asCommit,
  asWrite,
  changed,
  onceFor,
  withoutWrites,
  wrote,
  wroteIn,
} from "./kernel/writes.ts";
