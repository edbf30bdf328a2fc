/** What handlers get as their last argument. An `AbortController` is costly, so it is made late. */
export class Cancellation {
  #controller: AbortController | undefined;
  /** That of the operation which its fiber waits for, if the operation has one of its own. */
  #follower: AbortController | undefined;
  /** Set once it has been aborted, for a signal that is first asked for after that. */
  #aborted: { readonly reason: unknown } | undefined;

  get signal(): AbortSignal {
    return (this.#controller ??= this.#newController()).signal;
  }

  #newController(): AbortController {
    const controller = new AbortController();
    if (this.#aborted !== undefined) controller.abort(this.#aborted.reason);
    return controller;
  }

  /** A controller for one operation, which it may also abort for reasons of its own. */
  static follower(cancellation: Cancellation): AbortController {
    return cancellation.#follower = cancellation.#newController();
  }

  static abort(cancellation: Cancellation, reason: unknown): void {
    cancellation.#aborted = { reason };
    cancellation.#controller?.abort(reason);
    cancellation.#follower?.abort(reason);
  }
}
