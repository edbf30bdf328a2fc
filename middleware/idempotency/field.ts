import { type Async, defer, gen, type Program, Secret } from "../../runtime/mod.ts";
import { beforeResponse, computation, type Sent } from "../../server/hooks.ts";
import { type Html, raw } from "../../server/mod.ts";
import { KEY } from "./caller.ts";
import { amended } from "./replies.ts";

/**
 * Yields a hidden field with a new key, for one form that `idempotent` is to run once without
 * JavaScript. No cache may keep the page, since each copy would have the same key.
 *
 * The field is named `idempotency-key`, and works in URL-encoded forms and multipart ones. On a
 * route with no `body` schema it must be in the first MiB. The header wins over it, and neither the
 * route's schema nor `body.form()` sees it. The page gets `Cache-Control: private, no-store`, and a
 * route that asks for it to be cached is reported as a defect.
 *
 * ```tsx
 * import { idempotencyField } from "@typelang/core/middleware";
 * import { route } from "@typelang/core/server";
 *
 * const checkout = route("GET /checkout", function* () {
 *   const key = yield* idempotencyField();
 *   return <form method="post" action="/orders">{key}<button type="submit">Buy</button></form>;
 * });
 * ```
 */
export function idempotencyField(): Program<Html, Async> {
  return gen(function* () {
    // It does not come from `Random`, whose seeded handler would repeat it.
    const key = yield* computation(() => Secret.of(crypto.randomUUID()));
    yield* beforeResponse((sent) => defer(() => keepOutOfCaches(sent)));
    return raw(`<input type="hidden" name="${KEY}" value="${key.reveal()}">`);
  });
}

function keepOutOfCaches({ response }: Sent): void {
  const asked = response?.headers.get("cache-control") ?? "";
  if (/\bno-store\b/i.test(asked)) return;
  response?.headers.set("cache-control", "private, no-store");
  if (response !== undefined) amended.add(response);
  if (!/\b(?:public|immutable|(?:max-age|s-maxage)=0*[1-9])/i.test(asked)) return;
  throw new Error(
    `Cannot send Cache-Control "${asked}": the page has an idempotencyField, whose key is for one use`,
  );
}
