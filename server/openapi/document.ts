/** https://spec.openapis.org/oas/v3.1.1, written from an app's routes. */
import { type App, toCompiled } from "../app/create_app.ts";
import type { Routing } from "../routing/compile.ts";
import { appOf } from "../app/compiled.ts";
import { Components } from "./components.ts";
import { mergeOperations } from "./merge.ts";
import { describeOperation } from "./operation.ts";
import { json } from "../reply/makers.ts";
import type { Reply } from "../reply/reply.ts";
import { encodeSegment } from "../request/path.ts";
import { namesOf, parametersOf, type Segment, variantsOf } from "../routing/pattern.ts";
import { route, type Routes } from "../routing/route.ts";

/** @internal */
export interface OpenApiOptions {
  /** The API's name. */
  readonly title: string;
  /** The version of the API, not of OpenAPI. */
  readonly version: string;
  /** An introduction, in Markdown. */
  readonly description?: string;
  /** Where the API is served. The default is the app's `basePath` on the document's host. */
  readonly servers?: readonly { readonly url: string; readonly description?: string }[];
  /** Picks the routes to describe, such as those under `/api/`. The default is all of them. */
  readonly include?: (route: { readonly method: string; readonly path: string }) => boolean;
}

/**
 * Describes an app's routes as an OpenAPI 3.1 document, ready for `JSON.stringify`. Mounts, `ALL`
 * routes and those marked `hidden` are left out.
 *
 * A success is under the route's `status`, or else `2XX`. The errors are 400 and 422 for any
 * schema, 408, 413 and 415 for a body, the `errorStatuses` of the route and its middleware, and
 * `default`. A body that holds a file is multipart alone, and objects in a form are `deepObject`.
 * Schemas that have an `identifier` or are recursive become components. One that gives something
 * other than it accepts has a second, whose name ends in `Input` or `Output`.
 *
 * Another library's schema is described in full if it offers Standard JSON Schema, as Zod does. A
 * plain Valibot or `zod/mini` schema has its fields and types, but few checks. Any other is
 * described as accepting anything.
 *
 * A constraint becomes the parameter's `pattern`, and routes that only a constraint tells apart
 * become one operation. `/posts/:id?` becomes two paths, and the shorter one's `operationId` ends
 * in `_without_id`. `*rest` is described as one segment. Routes on one path all use the first one's
 * names for its parameters.
 *
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 * import { createApp, json, openapi, route } from "@typelang/core/server";
 *
 * const Clock = Schema.Struct({ zone: Schema.String });
 * const clock = route("GET /clock", { response: Clock }, () => json({ zone: "UTC" }));
 * openapi(createApp({ routes: [clock] }), { title: "Clock", version: "1.0.0" });
 * ```
 */
export function openapi(app: App, options: OpenApiOptions): Record<string, unknown> {
  return describeRoutes(toCompiled(app), options);
}

/**
 * A route that serves the OpenAPI document of the app it is in. It is written at the first request.
 *
 * ```ts
 * import { createApp, openapiRoute } from "@typelang/core/server";
 *
 * const document = openapiRoute("/openapi.json", { title: "Tasks", version: "1.0.0" });
 * await createApp({ routes: [document] }).fetch(new Request("http://localhost/openapi.json"));
 * ```
 */
export function openapiRoute(path: `/${string}`, options: OpenApiOptions): Routes {
  const replies = new WeakMap<Routing["routes"], Reply>();
  return route(`GET ${path}`, { hidden: true }, (context) => {
    const app = appOf(context);
    if (!replies.has(app.routes)) replies.set(app.routes, json(describeRoutes(app, options)));
    return replies.get(app.routes)!;
  });
}

function describeRoutes(app: Routing, options: OpenApiOptions): Record<string, unknown> {
  const { title, version, description, include = () => true } = options;
  const { servers = app.basePath === "" ? undefined : [{ url: app.basePath }] } = options;
  const components = new Components();
  const paths: Record<string, Record<string, Record<string, unknown>>> = {};
  const described = new Set<string>();
  const securitySchemes = new Map<string, unknown>();
  const operationIds = new Set<string>();
  // OpenAPI forbids `/a/{x}` beside `/a/{y}`, so the first route's names serve for both.
  const namesByShape = new Map<string, string[]>();

  // OpenAPI has no optional parameter in a path, so a route is described with it and without.
  const variants = app.routes.flatMap((placed) =>
    variantsOf(placed.pattern.segments).map((segments) => ({ placed, segments }))
  );
  for (const { placed, segments } of variants) {
    const { pattern: { method, path }, node } = placed;
    if (method === "ALL" || node.options.hidden || !include({ method, path })) continue;
    const refuse = (cause: string) =>
      new TypeError(`Cannot describe "${method} ${path}": ${cause}`);

    const shape = segments.map(shapeOf).join("");
    const names = namesByShape.get(shape) ?? namesOf(segments);
    namesByShape.set(shape, names);
    let next = 0;
    const item = paths[shape.replaceAll("{}", () => `{${names[next++]}}`)] ??= {};
    const verb = method.toLowerCase();
    const constraints = parametersOf(segments).map(({ constraint }) => constraint?.source);
    const key = JSON.stringify([verb, shape, constraints]);
    if (described.has(key)) throw refuse("to OpenAPI it is another route's path; hide one");
    described.add(key);

    const [leftOut] = namesOf(placed.pattern.segments).slice(names.length);
    const { operationId: id } = node.options;
    const operationId = id && leftOut ? `${id}_without_${leftOut}` : id;
    if (operationIds.has(operationId!)) throw refuse(`the operationId "${operationId}" is taken`);
    if (operationId !== undefined) operationIds.add(operationId);

    const layers = [...app.layers, ...placed.layers];
    for (const { name, scheme } of layers.flatMap((layer) => layer.options.security ?? [])) {
      if (JSON.stringify(securitySchemes.get(name) ?? scheme) !== JSON.stringify(scheme)) {
        throw refuse(`two different security schemes are named "${name}"`);
      }
      securitySchemes.set(name, scheme);
    }
    const operation = { ...describeOperation(placed, layers, names, components), operationId };
    item[verb] = item[verb] ? mergeOperations(item[verb], operation) : operation;
  }

  // The round trip drops what is undefined, and shares nothing with the schemas' annotations.
  return JSON.parse(JSON.stringify({
    openapi: "3.1.1",
    info: { title, version, description },
    servers,
    paths,
    components: {
      schemas: components.schemas,
      securitySchemes: securitySchemes.size > 0 ? Object.fromEntries(securitySchemes) : undefined,
    },
  }));
}

function shapeOf(segment: Segment): string {
  return `/${segment.kind === "text" ? segment.text : segment.texts.map(encodeSegment).join("{}")}`;
}
