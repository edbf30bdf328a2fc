import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { pipe, seq, stack, Trace } from "@typelang/core";
import { otel } from "../../runtime/support.ts";

/** The parts of https://opentelemetry.io/docs/specs/otlp/#json-protobuf-encoding that are read. */
interface Attributed {
  attributes: { key: string; value: Record<string, unknown> }[];
}
interface Span extends Attributed {
  name: string;
  spanId: string;
  traceId: string;
  parentSpanId: string;
  status: { code?: number };
}
interface Metric {
  name: string;
  unit: string;
  sum?: { dataPoints: (Attributed & { asDouble: number })[] };
  histogram?: { dataPoints: { explicitBounds: number[]; bucketCounts: (number | string)[] }[] };
}
interface Export {
  resourceSpans?: { scopeSpans: { spans: Span[] }[] }[];
  resourceMetrics?: { scopeMetrics: { metrics: Metric[] }[] }[];
}

const attribute = ({ attributes }: Attributed, name: string) =>
  Object.values(attributes.find(({ key }) => key === name)?.value ?? {})[0];

const path = (relative: string) => fileURLToPath(import.meta.resolve(relative));

/** Runs the traced app against a collector, which also stands in for the service that it calls. */
async function collect(): Promise<{ spans: Span[]; metrics: Metric[]; printed: string }> {
  const exports: Export[] = [];
  await using collector = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      if (request.method === "POST") exports.push(await request.json());
      return Response.json({});
    },
  );
  const origin = `http://127.0.0.1:${collector.addr.port}`;
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--config", path("../deno.json"), path("./fixtures/traced_app.ts"), origin],
    env: {
      OTEL_DENO: "true",
      OTEL_EXPORTER_OTLP_ENDPOINT: origin,
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    },
  }).output();
  assert(success, new TextDecoder().decode(stderr));
  return {
    printed: new TextDecoder().decode(stdout),
    spans: exports.flatMap((each) => each.resourceSpans ?? [])
      .flatMap((each) => each.scopeSpans).flatMap((each) => each.spans),
    metrics: exports.flatMap((each) => each.resourceMetrics ?? [])
      .flatMap((each) => each.scopeMetrics).flatMap((each) => each.metrics),
  };
}

Deno.test("a collector receives each request's spans, nested, and its metrics", async () => {
  const { spans, metrics, printed } = await collect();
  const outline = (span: Span): string => {
    const children = spans.filter((each) => each.parentSpanId === span.spanId).map(outline).sort();
    const label = span.name === "GET" ? `fetch ${attribute(span, "url.path")}` : span.name;
    return children.length > 0 ? `${label}(${children.join(", ")})` : label;
  };
  const mounted = spans.find((span) => span.name === "GET /shop/:tenant/items/:id");
  assert.equal(attribute(mounted!, "http.route"), "/shop/:tenant/items/:id");
  assert(spans.some((span) => span.name === "GET /shop/:tenant"));
  const requests = spans.filter((span) => attribute(span, "http.route") === "/orders/:id");
  assert.deepEqual(
    requests.map(outline),
    Array(2).fill(
      "GET /orders/:id(checkout(loser, pay, price(fetch /price), stock(fetch /stock)))",
    ),
  );
  assert.deepEqual(
    printed.trim().split("\n").map((line) => JSON.parse(line).traceId).sort(),
    requests.map(({ traceId }) => traceId).sort(),
  );
  for (const request of requests) {
    const checkout = spans.find((span) => span.parentSpanId === request.spanId)!;
    assert.equal(attribute(request, "url.path"), `/orders/${attribute(checkout, "order.id")}`);
  }

  const [pay, loser, checkout] = ["pay", "loser", "checkout"]
    .map((name) => spans.find((span) => span.name === name)!);
  assert.deepEqual([pay.status.code, attribute(pay, "error.type")], [2, "Declined"]);
  assert.equal(Number(attribute(pay, "tries")), 1);
  assert.equal(attribute(loser, "typelang.cancelled"), true);
  assert(!checkout.status.code && !loser.status.code);

  const [orders, weight] = ["shop.orders", "shop.weight"]
    .map((name) => metrics.findLast((metric) => metric.name === name)!);
  const [total] = orders.sum!.dataPoints;
  assert.deepEqual([orders.unit, total.asDouble, attribute(total, "shop")], [
    "{order}",
    2,
    "north",
  ]);
  const [{ explicitBounds, bucketCounts }] = weight.histogram!.dataPoints;
  assert.deepEqual([explicitBounds, bucketCounts.map(Number)], [[1, 10], [0, 2, 0]]);
});

Deno.test("with OpenTelemetry off, a traced program gives its value and the server has no hook", async () => {
  const program = seq().do(() => Trace.counter("a")()).do(() => Trace.histogram("b")(1))
    .do(() => Trace.annotate({ c: 1 })).return(() => 7);
  assert.equal(await stack(Trace.live()).run(pipe(program, Trace.span("d"))), 7);
  assert.equal(otel, undefined);
});
