/**
 * Each attempt is a trace of its own, linked to the span that enqueued it.
 * https://opentelemetry.io/docs/specs/semconv/messaging/messaging-spans/
 */
import type { Fiber } from "../../runtime/kernel.ts";
import { finishSpan, otel, SPAN, spanOf } from "../../runtime/support.ts";
import type { Claim, HostTask } from "./host.ts";
import { readPayload, withNotes } from "./payload.ts";

const CONSUMER = 4;
const SAMPLED = 1;

const tracer = otel?.trace.getTracer("typelang");

/** Notes in `entry` the span that `fiber` is in. */
export function withTrace<T extends { readonly payload: string }>(entry: T, fiber: Fiber): T {
  const span = spanOf(fiber);
  if (span === undefined) return entry;
  const { traceId, spanId } = span.spanContext();
  return { ...entry, payload: withNotes(entry.payload, { trace: { traceId, spanId } }) };
}

/** Starts a task outside the trace of whichever request has caused it. */
export function untraced<T>(start: () => T): T {
  if (otel === undefined) return start();
  return otel.context.with(otel.context.active().deleteValue(SPAN), start);
}

export function inSpan({ name, id, attempt, payload }: Claim, start: () => HostTask): HostTask {
  if (otel === undefined) return start();
  const { trace } = readPayload(name, payload);
  const outside = otel.context.active().deleteValue(SPAN);
  const span = tracer!.startSpan(`job ${name}`, {
    kind: CONSUMER,
    links: trace === undefined ? [] : [{ context: { ...trace, traceFlags: SAMPLED } }],
    attributes: {
      "messaging.destination.name": name,
      "messaging.message.id": id,
      "typelang.attempt": attempt,
    },
  }, outside);
  const task = otel.context.with(outside.setValue(SPAN, span), start);
  task.ended.then((exit) => finishSpan(span, exit));
  return task;
}
