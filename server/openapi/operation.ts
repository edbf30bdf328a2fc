/** One route as https://spec.openapis.org/oas/v3.1.1#operation-object. */
import type { JsonSchema } from "../../schema/json_schema.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { PlacedRoute } from "../routing/compile.ts";
import { JSON_TYPE, MULTIPART, URL_ENCODED } from "../request/body/media_type.ts";
import { isOptional } from "../../schema/text/json_schema.ts";
import type { RouteOptions } from "../input/options.ts";
import { PART_NAMES } from "../input/parts.ts";
import type { Layer } from "../routing/middleware.ts";
import { parametersOf } from "../routing/pattern.ts";
import type { Components } from "./components.ts";
import { isSafe } from "../lifecycle/retry_advice.ts";
import { problem } from "../reply/problem.ts";

const STRING = { type: "string" };

/** Says that an object is sent as `address[city]=Oslo`. The default for a form would be JSON. */
const BRACKETS = { style: "deepObject", explode: true };

const PROBLEM: JsonSchema = {
  $ref: "#/$defs/Problem",
  $defs: {
    Problem: {
      description: "Problem details, by RFC 9457.",
      type: "object",
      required: ["type", "status", "title"],
      properties: {
        type: STRING,
        status: { type: "integer" },
        title: STRING,
        detail: STRING,
        requestId: STRING,
        mayStand: { type: "boolean" },
        issues: {
          type: "array",
          items: {
            type: "object",
            required: ["path", "message"],
            properties: {
              in: { enum: PART_NAMES },
              path: { type: "array", items: { type: ["string", "integer"] } },
              message: STRING,
            },
          },
        },
      },
    },
  },
};

/** `pathNames` are what the document's path calls the route's parameters, in order. */
export function describeOperation(
  route: PlacedRoute,
  around: readonly Layer[],
  pathNames: readonly string[],
  components: Components,
): Record<string, unknown> {
  const { options } = route.node;
  const { summary, description, operationId, tags, body } = options;
  const layers = around.filter((layer) => !(takesKey(layer) && isSafe(route.pattern.method)));
  const inPath = fieldsOf(options.params, components);
  const inHeaders = fieldsOf(options.headers, components);
  const declaresKey = inHeaders.some(({ name }) => name.toLowerCase() === "idempotency-key");
  const parameters = [
    ...pathNames.map((name, index) => {
      const own = parametersOf(route.pattern.segments)[index];
      const field = inPath.find((field) => field.name === own.name) ?? { schema: STRING };
      const schema = constrained(field.schema, own.constraint?.source);
      return { ...field, schema, name, in: "path", required: true };
    }),
    ...fieldsOf(options.query, components).map((field) => ({
      ...field,
      in: "query",
      ...nests(field.schema, components) && BRACKETS,
    })),
    ...inHeaders.map((field) => ({ ...field, in: "header" })),
    ...declaresKey ? [] : keyParameter(layers.filter(takesKey)),
  ];
  // Every one of them must let the request through, which OpenAPI writes as a single requirement.
  const guards = layers.flatMap(({ options: { security } }) =>
    security ? [[security.name, []]] : []
  );
  return {
    summary,
    description,
    operationId,
    tags,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: body && requestBody(body, components),
    responses: responses(options, layers, components),
    security: guards.length > 0 ? [Object.fromEntries(guards)] : undefined,
  };
}

/** What `idempotent` adds to the options of its layer. */
export interface TakesKey {
  readonly idempotencyKey: { readonly required: boolean };
}

function takesKey(layer: Layer): layer is Layer & { readonly options: TakesKey } {
  return "idempotencyKey" in layer.options;
}

function keyParameter(layers: readonly { readonly options: TakesKey }[]): object[] {
  if (layers.length === 0) return [];
  return [{
    name: "Idempotency-Key",
    in: "header",
    description: "A new UUID for each action. A request that repeats it gets the first's reply.",
    required: layers.some(({ options }) => options.idempotencyKey.required),
    schema: STRING,
  }];
}

/** A pattern says nothing about a number, and some tools refuse one that stands beside it. */
function constrained(schema: JsonSchema, pattern: string | undefined): JsonSchema {
  if (pattern === undefined || schema.type === "integer" || schema.type === "number") return schema;
  return schema.pattern === undefined ? { ...schema, pattern } : { allOf: [schema, { pattern }] };
}

/** The fields of a schema for an object, or for a union of objects, as parameters. */
function fieldsOf(source: StandardSchema | undefined, components: Components) {
  const objects = source ? components.expand(components.add(source, "input")) : [];
  const properties = objects.flatMap((object) => Object.entries(object.properties ?? {}));
  return [...Map.groupBy(properties, ([name]) => name)].map(([name, found]) => {
    const schema: JsonSchema = found.length === 1
      ? found[0][1]
      : { anyOf: found.map(([, each]) => each) };
    const required = objects.every((object) => (object.required as string[])?.includes(name));
    return { name, description: schema.description, required, schema };
  });
}

/** Whether a field is an object, or a list of objects or of lists, which a form spells with brackets. */
function nests(field: JsonSchema, components: Components): boolean {
  return components.expand(field).some(({ type, items, prefixItems = [] }) =>
    type === "object" ||
    [items ?? {}, ...prefixItems as JsonSchema[]]
      .flatMap((item) => components.expand(item as JsonSchema))
      .some(({ type }) => type === "object" || type === "array")
  );
}

function requestBody(body: StandardSchema, components: Components): unknown {
  const schema = components.add(body, "input");
  const fitsForm = components.expand(schema).some(({ type }) => (type ?? "object") === "object");
  const types = components.holdsFile(schema)
    ? [MULTIPART]
    : fitsForm
    ? [JSON_TYPE, URL_ENCODED, MULTIPART]
    : [JSON_TYPE];
  const nested = fieldsOf(body, components).filter((field) => nests(field.schema, components));
  const encoding = Object.fromEntries(nested.map(({ name }) => [name, BRACKETS]));
  const asForm = nested.length === 0 ? { schema } : { schema, encoding };
  return {
    required: !isOptional(body),
    content: Object.fromEntries(
      types.map((type) => [type, type === JSON_TYPE ? { schema } : asForm]),
    ),
  };
}

function responses(options: RouteOptions, layers: readonly Layer[], components: Components) {
  const { response, status, invalid, body } = options;
  const statuses = [
    ...PART_NAMES.some((name) => options[name]) ? [400, 422] : [],
    ...body ? [408, 413, 415] : [],
    ...options.errorStatuses ?? [],
    ...layers.flatMap((layer) => layer.options.errorStatuses ?? []),
  ];
  const schema = components.addJson(PROBLEM, "output");
  const content = { "application/problem+json": { schema } };
  return {
    // The status is chosen when the route runs, so without the option only its class is known.
    [status ?? "2XX"]: {
      description: "Success",
      content: response && { [JSON_TYPE]: { schema: components.add(response, "output") } },
    },
    ...Object.fromEntries(statuses.map((status) => [status, {
      description: problem(status).problem!.title,
      content: status === 422 && invalid ? undefined : content,
    }])),
    default: { description: "Any other error", content },
  };
}
