/** Routes that only a constraint tells apart are one path to OpenAPI, and so one operation. */

type Part = Record<string, unknown>;

/** An operation that allows whatever either of two does. The first one's `operationId` names it. */
export function mergeOperations(a: Part, b: Part): Part {
  const security = (a.security ?? b.security) && union(a.security ?? [{}], b.security ?? [{}]);
  const parameters = [a, b].flatMap((each) => each.parameters as Part[]);
  const texts = (name: string) => union([a[name]], [b[name]]).filter(Boolean).join(" / ");
  return {
    summary: texts("summary") || undefined,
    description: texts("description") || undefined,
    operationId: a.operationId ?? b.operationId,
    tags: (a.tags ?? b.tags) && union(a.tags ?? [], b.tags ?? []),
    parameters: [...Map.groupBy(parameters, (each) => `${each.in} ${each.name}`).values()]
      .map(([first, second]) => mergeInput(first, second)),
    requestBody: (a.requestBody ?? b.requestBody) &&
      mergeInput(a.requestBody as Part, b.requestBody as Part),
    responses: merge(a.responses, b.responses),
    security,
  };
}

/** It is required only if both routes require it. */
function mergeInput(a: Part | undefined, b: Part | undefined): Part {
  return { ...merge(a, b) as Part, required: a?.required === true && b?.required === true };
}

function merge(a: unknown, b: unknown, key?: string): unknown {
  if (a === undefined || b === undefined || same(a, b)) return a ?? b;
  if (key === "schema") return { anyOf: [a, b] };
  if (typeof a !== "object") return a;
  const names = Object.keys({ ...a, ...b as Part });
  return Object.fromEntries(
    names.map((name) => [name, merge((a as Part)[name], (b as Part)[name], name)]),
  );
}

const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

function union(a: unknown, b: unknown): unknown[] {
  return [a, b].flat().filter((each, at, all) => all.findIndex((x) => same(x, each)) === at);
}
