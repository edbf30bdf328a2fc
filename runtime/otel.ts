/**
 * Deno's built-in OpenTelemetry, reached through the global that `@opentelemetry/api` reads, so
 * that no package is needed. https://docs.deno.com/runtime/fundamentals/open_telemetry/
 */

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
