/** A `Response` that leaves a `provide` keeps its resources, since it may become the reply. */
import { control, exitOf, Fiber, type Finalizer, release } from "../../runtime/kernel.ts";

/**
 * A copy of `response` that releases what `fiber` holds above `scope` when its body has been read
 * or cancelled, as long as `isOwn` says that the program did that for itself. The reading ends only
 * after the release, and fails if that does.
 */
export function lentBody(
  response: Response,
  fiber: Fiber,
  scope: number,
  isOwn: () => boolean,
): Response {
  const { scheduler, unit, span } = fiber;
  const held = fiber.finalizers!.slice(scope);
  // A replay repeats a program's own finalizers, and must meet them at the same step.
  if (fiber.observer !== undefined && held.some(({ owner }) => owner === undefined)) {
    return response;
  }
  if (response.body!.locked) return response;

  let closedBy: "scope" | "body" | undefined;
  let released: Promise<unknown>;
  // What was acquired earlier stays open until a release by the body has ended.
  const untilReleased = (waiter: Fiber) => waiter.await(released.then(() => {}));
  held.forEach((finalizer, at) => {
    const close: Finalizer["close"] = (exit) =>
      (closedBy ??= "scope") === "scope" ? finalizer.close(exit) : control(untilReleased);
    fiber.finalizers![scope + at] = { ...finalizer, close };
  });
  const letGo = async () => {
    if (closedBy !== undefined || !isOwn()) return;
    closedBy = "body";
    const closing = Promise.withResolvers<unknown>();
    released = closing.promise;
    const closer = new Fiber(scheduler, undefined, closing.resolve);
    closer.observer = scheduler.simulator;
    closer.span = span;
    if (unit.transaction?.ended === false) closer.unit = unit;
    closer.resume(release(held, response));
    const exit = exitOf(await released);
    if ("error" in exit) throw exit.error;
  };

  const reader = response.body!.getReader();
  let cancelled = false;
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await reader.read();
      if (cancelled) return;
      if (!done) return controller.enqueue(value);
      await letGo();
      controller.close();
    },
    cancel(reason) {
      cancelled = true;
      return reader.cancel(reason).then(letGo);
    },
  }, { highWaterMark: 0 });
  const { url, type, redirected } = response;
  return Object.defineProperties(new Response(body, response), {
    url: { value: url },
    type: { value: type },
    redirected: { value: redirected },
  });
}
