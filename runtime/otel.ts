/**
 * Deno's built-in OpenTelemetry, reached through the global that `@opentelemetry/api` reads, so
 * that no package is needed. https://docs.deno.com/runtime/fundamentals/open_telemetry/
 */
import { withoutSecrets } from "./redaction/settings.ts";
import type { Exit } from "./types.ts";

export interface OtelContext {
  getValue(key: symbol): OtelSpan | undefined;
  setValue(key: symbol, span: OtelSpan): OtelContext;
  deleteValue(key: symbol): OtelContext;
}

export interface OtelSpan {
  setAttributes(attributes: object): void;
  setStatus(status: { code: number; message: string }): void;
  recordException(error: Error | string): void;
  updateName(name: string): void;
  spanContext(): { readonly traceId: string; readonly spanId: string };
  end(): void;
}

interface Otel {
  readonly context: {
    active(): OtelContext;
    with<T>(context: OtelContext, action: () => T): T;
  };
  readonly trace: {
    getTracer(name: string): {
      startSpan(name: string, options: object, parent: OtelContext): OtelSpan;
    };
  };
  readonly metrics: {
    getMeter(name: string): {
      createCounter(name: string, options: object): { add(n: number, attributes?: object): void };
      createHistogram(
        name: string,
        options: object,
      ): { record(n: number, attributes?: object): void };
    };
  };
}

const api: Partial<Otel> | undefined = Reflect.get(
  globalThis,
  Symbol.for("opentelemetry.js.api.1"),
);

/** Undefined unless the process started with `OTEL_DENO=true`. A library may register only a part. */
export const otel = api?.context && api.trace && api.metrics ? api as Otel : undefined;

/** The key of the current span in a context. */
export const SPAN = Symbol.for("OpenTelemetry Context Key SPAN");

/** The span that a fiber is in, or the active one if there is no fiber. */
export function spanOf(fiber: Traced | undefined): OtelSpan | undefined {
  const context = fiber?.span?.context ?? fiber?.scheduler.context ?? otel?.context.active();
  return context?.getValue(SPAN);
}

interface Traced {
  readonly span: { readonly context: OtelContext | undefined } | undefined;
  readonly scheduler: { readonly context: OtelContext | undefined };
}

const ERROR_STATUS = 2;

/** https://opentelemetry.io/docs/specs/semconv/general/recording-errors/ */
export function finishSpan(span: OtelSpan, exit: Exit): void {
  if (exit.tag === "Cancelled") span.setAttributes({ "typelang.cancelled": true });
  else if (exit.tag !== "Success") {
    // Only its kind is taken from a typed error, whose fields may hold a user's data.
    const { tag, name } = Object(exit.error);
    const type = [tag, name].find((each) => typeof each === "string") ?? exit.tag;
    if (exit.tag === "Defect" && exit.error instanceof Error) {
      const { message, stack } = exit.error;
      const shown = new Error(withoutSecrets(`${message}`));
      span.recordException(Object.assign(shown, { name, stack: withoutSecrets(`${stack}`) }));
    }
    span.setAttributes({ "error.type": type });
    span.setStatus({ code: ERROR_STATUS, message: type });
  }
  span.end();
}
