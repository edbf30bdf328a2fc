/** One request to a table of 10 routes and to a table of 1,000, with and without a shared prefix. */
import { defineInterface, op, seq } from "@typelang/core";
import { createApp, json, route } from "@typelang/core/server";

const Items = defineInterface("Items", { find: op<(id: string) => { id: string }>() });
const handlers = [Items.handler({ find: (id) => ({ id }) })] as const;

for (const prefix of ["", "api/v1/"]) {
  for (const size of [10, 1_000]) {
    const paths = Array.from(
      { length: size },
      (_, n) => `${prefix}kind${String(n).padStart(4, "0")}`,
    );
    const routes = paths.map((path) =>
      route(
        `GET /${path}/:id` as "GET /path/:id",
        ({ params }) => seq().let(() => Items.find(params.id)).return((item) => json(item)),
      )
    );
    const app = createApp({ routes, handlers });
    // Ten routes spread over the table, so that neither its start nor its end is favoured.
    const requests = Array.from(
      { length: 10 },
      (_, n) => new Request(`http://localhost/${paths[(n + 1) * size / 10 - 1]}/42`),
    );
    Deno.bench(`${size} routes`, { group: `/${prefix}`, baseline: size === 10 }, async () => {
      for (const request of requests) {
        if (!(await app.fetch(request)).ok) throw new Error(`Cannot reach ${request.url}`);
      }
    });
  }
}
