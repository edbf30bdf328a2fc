import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

const path = (relative: string) => fileURLToPath(import.meta.resolve(relative));

function run(fixture: string, args: string[], env = {}): Promise<Deno.CommandOutput> {
  const script = ["run", "-A", "--config", path("../../deno.json"), path(`./fixtures/${fixture}`)];
  return new Deno.Command(Deno.execPath(), { args: [...script, ...args], env }).output();
}

Deno.test("a job that kills its process fails, is reported, and takes no other with it", async () => {
  const folder = await Deno.makeTempDir();
  let said = "";
  for (let start = 0; !said.includes("left:") && start < 12; start++) {
    const { stdout, stderr } = await run("poisoned.ts", [`${folder}/app.db`, `${start}`]);
    said += new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  }
  await Deno.remove(folder, { recursive: true });
  assert.match(said, /^left: poison 2$/m);
  assert.match(said, /Cannot finish the job \\?"poison\\?": the process .* stopped answering/);
});

interface Span {
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  links: { traceId: string; spanId: string }[];
}

Deno.test("each attempt is a trace of its own, linked to its enqueue", async () => {
  const spans: Span[] = [];
  await using collector = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      for (const { scopeSpans } of (await request.json()).resourceSpans ?? []) {
        for (const scope of scopeSpans) spans.push(...scope.spans);
      }
      return Response.json({});
    },
  );
  const { success, stderr } = await run("traced_jobs.ts", [], {
    OTEL_DENO: "true",
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.addr.port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  });
  assert.ok(success, new TextDecoder().decode(stderr));
  for (const name of ["ada", "bo"]) {
    const [join, send] = ["join", "send"].map((verb) =>
      spans.find((span) => span.name === `${verb} ${name}`)!
    );
    const trace = spans.filter(({ traceId }) => traceId === send.traceId);
    assert.deepEqual(trace.map(({ name }) => name).sort(), ["job mail", `send ${name}`]);
    const attempt = trace.find(({ spanId }) => spanId === send.parentSpanId)!;
    assert.ok(!attempt.parentSpanId);
    assert.deepEqual(attempt.links.map(({ spanId }) => spanId), [join.spanId]);
  }
});
