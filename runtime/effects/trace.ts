import type { Handler } from "../handler_types.ts";
import { operation } from "../interface.ts";
import type { Fiber } from "../kernel/fiber.ts";
import { start } from "../kernel/gen.ts";
import { toHandler } from "../kernel/handler.ts";
import { chain, control, exitOf } from "../kernel/instruction.ts";
import type { Operations } from "../kernel/perform.ts";
import { finishSpan, otel, SPAN } from "../otel.ts";
import type { BuiltIn, Program } from "../types.ts";
import { unary } from "../unary.ts";

/** The need to record spans and metrics. */
export type Trace = BuiltIn<"Trace", "span" | "annotate" | "count" | "sample">;

/** @internal */
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** @internal */
export interface MetricOptions {
  /** A UCUM unit, such as `ms`, `By` or `{order}`. */
  readonly unit?: string;
  /** What is measured, for whoever reads the dashboard. */
  readonly description?: string;
}

/** @internal */
export interface TraceOperations {
  /**
   * Runs the program in a span, which ends with it and records how. Defects name their spans.
   *
   * A failure sets the error status, with only the error's `tag`, as `error.type`. A throw sets it
   * with the error's name, and adds an `exception` event. A cancellation sets `typelang.cancelled`.
   * Spans are timed by the real clock, even under `Async.virtual()`.
   */
  span(
    name: string,
    attributes?: Attributes,
  ): <A, R>(program: Program<A, R>) => Program<A, R | Trace>;
  /** Adds attributes to the nearest span, which outside every `span` is the request's. */
  annotate(attributes: Attributes): Program<void, Trace>;
  /**
   * Declares a sum that only grows. The function it returns adds `amount` (default 1). If a name is
   * declared twice, the options of the one that is used first apply.
   */
  counter(
    name: string,
    options?: MetricOptions,
  ): (amount?: number, attributes?: Attributes) => Program<void, Trace>;
  /**
   * Declares a distribution, in buckets that end at `boundaries`. The function adds a sample. By
   * default, `boundaries` are OpenTelemetry's own.
   */
  histogram(
    name: string,
    options?: MetricOptions & { readonly boundaries?: readonly number[] },
  ): (value: number, attributes?: Attributes) => Program<void, Trace>;
}

type Metric = MetricOptions & { name: string; boundaries?: readonly number[] };

const [open, annotate, count, sample] = ["span", "annotate", "count", "sample"]
  .map((name) => operation("Trace", name, false, "local"));

const op: TraceOperations = {
  span: (name, attributes) => (program) =>
    control((fiber) => {
      const outer = fiber.span;
      fiber.atEnd((outcome) => {
        const span = fiber.span === outer ? undefined : fiber.span!.context?.getValue(SPAN);
        fiber.span = outer;
        if (span !== undefined) finishSpan(span, exitOf(outcome));
      });
      return chain(open(name, attributes), () => start(program));
    }),
  annotate: (attributes) => annotate(attributes),
  counter: (name, options) =>
    unary((amount = 1, attributes) => count({ ...options, name }, amount, attributes)),
  histogram: (name, options) => (value, attributes) =>
    sample({ ...options, name }, value, attributes),
};

const tracer = otel?.trace.getTracer("typelang");
const meter = otel?.metrics.getMeter("typelang");

function enter(fiber: Fiber, [name, attributes]: unknown[]): void {
  const outer = fiber.span?.context ?? fiber.scheduler.context;
  const context = outer?.setValue(SPAN, tracer!.startSpan(String(name), { attributes }, outer));
  fiber.span = { name: String(name), parent: fiber.span, context };
}

/** Instruments belong to the process: the first use of a name decides its unit and buckets. */
function instruments<T>(create: (metric: Metric) => T): (metric: Metric) => T {
  const made = new Map<string, T>();
  return (metric) =>
    made.get(metric.name) ?? made.set(metric.name, create(metric)).get(metric.name)!;
}

const counters = instruments((metric) => meter!.createCounter(metric.name, metric));
const histograms = instruments(({ name, boundaries, ...options }) =>
  meter!.createHistogram(name, { ...options, advice: { explicitBucketBoundaries: boundaries } })
);

const operations = {
  span: (name: string, attributes: Attributes) => control(enter, [name, attributes]),
  annotate: (attributes: Attributes) =>
    void otel?.context.active().getValue(SPAN)?.setAttributes(attributes),
  count: (metric: Metric, amount: number, attributes?: Attributes) =>
    void (meter && counters(metric).add(amount, attributes)),
  sample: (metric: Metric, value: number, attributes?: Attributes) =>
    void (meter && histograms(metric).record(value, attributes)),
} as Operations;

/**
 * Spans and metrics, sent through Deno's built-in OpenTelemetry when `OTEL_DENO=true`.
 *
 * ```ts
 * import { pipe, stack, Trace } from "@typelang/core";
 *
 * const orders = Trace.counter("shop.orders");
 * await stack(Trace.live()).run(pipe(orders(1), Trace.span("checkout", { "cart.size": 3 })));
 * ```
 */
export const Trace: TraceOperations & {
  readonly op: TraceOperations;
  readonly spec: Trace;
  /** With OpenTelemetry off, it only keeps the names of open spans, for a defect's report. */
  live(): Handler<Trace>;
} = {
  ...op,
  op,
  spec: { capability: "Trace" } as Trace,
  live: () => toHandler({ capability: "Trace", pure: true, operations }),
};
