/** Mistakes in a route's options that its types let through, found at start-up. */
import { countInRange, inRange } from "../../runtime/support.ts";
import { preview } from "../../schema/preview.ts";
import { SchemaValue } from "../../schema/schema.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { namesOf, type ParsedPattern } from "./pattern.ts";
import { DEFAULT_LIMITS, limitsOf } from "../request/body/limits.ts";
import { jsonSchemaOf, outlineOf } from "../../schema/text/json_schema.ts";
import type { RouteOptions } from "../input/options.ts";
import { PART_NAMES } from "../input/parts.ts";

const SCHEMAS = [...PART_NAMES, "response"] as const;

const KNOWN: readonly (keyof RouteOptions)[] = [
  ...SCHEMAS,
  "status",
  "limits",
  "uploadDir",
  "onDisconnect",
  "invalid",
  "summary",
  "description",
  "operationId",
  "tags",
  "errorStatuses",
  "hidden",
];

const actionOf = ({ method, path }: ParsedPattern) =>
  `compile route ${JSON.stringify(`${method} ${path}`)}`;

export function checkOptions(options: RouteOptions, pattern: ParsedPattern): void {
  const action = actionOf(pattern);
  const refuse = (cause: string) => new TypeError(`Cannot ${action}: ${cause}`);
  for (const name of Object.keys(options)) {
    if (!KNOWN.some((known) => known === name)) throw refuse(`there is no option "${name}"`);
  }
  for (const name of SCHEMAS) {
    const schema = options[name];
    if (schema === undefined || typeof schema?.["~standard"]?.validate === "function") continue;
    throw refuse(`${name} must be a schema, got ${preview(schema)}`);
  }
  for (const [name, value] of Object.entries(options.limits ?? {})) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) throw refuse(`there is no limit "${name}"`);
    inRange(action, `limits.${name}`, value, 1);
  }
  checkOnDisconnect(options.onDisconnect, action);
  const { status = 200, body } = options;
  countInRange(action, "status", status, 200, 299);
  if (body !== undefined && (pattern.method === "GET" || pattern.method === "HEAD")) {
    throw refuse(`a ${pattern.method} request has no body; decode its query instead`);
  }
  if (options.uploadDir !== undefined && (!options.uploadDir || body === undefined)) {
    throw refuse("uploadDir must name a folder, and needs a body schema");
  }
  const { bodyBytes } = limitsOf(options.limits);
  const fileBytes = body === undefined ? 0 : largestFile(body);
  if (fileBytes > bodyBytes) {
    throw refuse(
      `a file may have ${fileBytes} bytes, but the whole body only ${bodyBytes}; raise limits.bodyBytes`,
    );
  }
}

/** `pattern` is the whole path, since a schema may name the parameters of the route's groups. */
export function checkParams({ params }: RouteOptions, pattern: ParsedPattern): void {
  for (const name of params instanceof SchemaValue ? Object.keys(params.fields ?? {}) : []) {
    if (namesOf(pattern.segments).includes(name)) continue;
    const cause = `params has the field "${name}", which is not a parameter of the path`;
    throw new TypeError(`Cannot ${actionOf(pattern)}: ${cause}`);
  }
}

/** The highest limit that `schema` sets on the size of a file, or 0. */
function largestFile(schema: StandardSchema): number {
  let largest = 0;
  try {
    const json = (schema instanceof SchemaValue ? jsonSchemaOf : outlineOf)(schema, "input");
    JSON.stringify(json, (_, each) => {
      if (each?.format === "binary" && each.maxLength > largest) largest = each.maxLength;
      return each;
    });
  } catch {
    // It refers to a schema that is not defined yet.
  }
  return largest;
}

export function checkOnDisconnect(value: unknown, action: string): void {
  if (value === undefined || value === "cancel" || value === "finish") return;
  const cause = `onDisconnect must be "cancel" or "finish", got ${preview(value)}`;
  throw new TypeError(`Cannot ${action}: ${cause}`);
}
