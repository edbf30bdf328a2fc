/** What handlers get as their last argument. An `AbortController` is costly, so it is made late. */
export class Cancellation {
  #controller: AbortController | undefined;
  /** That of the operation which its fiber waits for, if the operation has one of its own. */
  #follower: AbortController | undefined;
  /** Set once it has been aborted, for a signal that is first asked for after that. */
  #aborted: { readonly reason: unknown } | undefined;

  get signal(): AbortSignal {
    return (this.#controller ??= controllerAfter(this.#aborted)).signal;
  }

  /** A controller for one operation, which it may also abort for reasons of its own. */
  static follower(cancellation: Cancellation): AbortController {
    return cancellation.#follower = controllerAfter(cancellation.#aborted);
  }

  static abort(cancellation: Cancellation, reason: unknown): void {
    cancellation.#aborted = { reason };
    cancellation.#controller?.abort(reason);
    cancellation.#follower?.abort(reason);
  }
}

function controllerAfter(aborted: { readonly reason: unknown } | undefined): AbortController {
  const controller = new AbortController();
  if (aborted !== undefined) controller.abort(aborted.reason);
  return controller;
}
