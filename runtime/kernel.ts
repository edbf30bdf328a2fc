/** The one way into the kernel for other folders. Most of what they need is a method of `Fiber`. */

// Making programs out of instructions.
export {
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
export { runnable, start } from "./kernel/gen.ts";
export { onFailure } from "./effects/exception.ts";
export { Source } from "./stream/pull.ts";

// Running them, and waiting.
export { Fiber } from "./kernel/fiber.ts";
export { type Host, Scheduler, type Simulator } from "./kernel/scheduler.ts";
export { Bell } from "./kernel/bell.ts";
export { limited } from "./kernel/timeout.ts";
export { liveClock } from "./effects/clock.ts";
export { inNoTime } from "./effects/virtual_clock.ts";

// Operations and their handlers.
export { operation } from "./interface.ts";
export {
  Binding,
  type Observer,
  type Operation,
  type Operations,
  perform,
  Unhandled,
} from "./kernel/perform.ts";
export {
  bindAll,
  bindOnDemand,
  type Recipe,
  reopened,
  toHandler,
  toRecipe,
} from "./kernel/handler.ts";
export { defaultLog, logNow } from "./effects/log.ts";

// Units of work.
export { asUnit, type Change, type Deferred, type Unit } from "./kernel/unit.ts";
export { addFinalizer, type Finalizer, release, Scope } from "./kernel/scope.ts";
export { afterCommit, Transaction } from "./kernel/transaction.ts";

// Telling a unit what was written.
export { asBookkeeping, asCommit, asWrite, changed, onceFor, wrote } from "./kernel/writes.ts";
export { beforeFirstWrite, beforeWrite, outsideTransaction } from "./kernel/notice.ts";
