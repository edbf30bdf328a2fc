/** What the framework's own middleware may ask of a request's ending. It is not exported. */
import type { Async, Timeout } from "../runtime/effects/async.ts";
import type { Exception } from "../runtime/effects/exception.ts";
import { control } from "../runtime/instruction.ts";
import type { Program } from "../runtime/types.ts";
import { within } from "./lifecycle/deadline.ts";
import { Ending } from "./lifecycle/ending.ts";
import type { Hooks, Sent } from "./lifecycle/pending.ts";
import { Layer, type Middleware } from "./routing/middleware.ts";

export type { Sent };

function putOff(hooks: Hooks): Program<never> {
  return control((fiber) => Ending.of(fiber).putOff().add(fiber, hooks));
}

/** Calls `undo` if the route or the middleware that ran this fails, or anything around it does. */
export function onRollback(undo: () => void): Program<void> {
  return putOff({ undo });
}

/**
 * Runs `save` after the commit and before the response, unless a failure comes first. If it fails,
 * the reply to its error is sent instead. `committed` says that the request had resources to commit.
 */
export function afterCommit<R>(
  save: (committed: boolean) => Program<unknown, R>,
): Program<void, R> {
  return control((fiber) => Ending.of(fiber).inFirstOrder ? save(false) : putOff({ save }));
}

/** Runs `tell` when nothing can change the status any more, or when the request was cancelled. */
export function beforeResponse<R>(tell: (sent: Sent) => Program<unknown, R>): Program<void, R> {
  return putOff({ tell });
}

export function timeLimit(ms: number): Middleware<never, Async | Exception<Timeout>> {
  return new Layer({ errorStatuses: [504], limitMs: ms }, (_, next) => within(ms, next)) as never;
}
