/** https://opentelemetry.io/docs/specs/semconv/http/http-spans/ */
import { spanOf } from "../../runtime/support.ts";
import type { Ending } from "../lifecycle/ending.ts";
import { mounted } from "../request/mounted.ts";
import type { CompiledRoute } from "../routing/compile.ts";
import { joinPath } from "../routing/pattern.ts";

/** Deno would export both values of an attribute that is set twice, so the first name stands. */
const named = new WeakSet<object>();

/** Names the span of the request being served after its route. */
export function nameSpan(ending: Ending, { pattern, node }: CompiledRoute): void {
  const span = spanOf(ending.fiber);
  if (span === undefined) return;
  const { method, request, app } = ending.exchange;
  const route = joinPath((mounted.get(request)?.prefix ?? "") + app.basePath, pattern.path);
  const name = () => {
    if (named.has(span)) return;
    named.add(span);
    span.setAttributes({ "http.route": route });
    span.updateName(`${method} ${route}`);
  };
  // A mounted app may give a better name.
  if (node.subtree) ending.addWatcher({ sent: name, closed() {} });
  else name();
}
