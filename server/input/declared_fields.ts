/**
 * Sends only what a route's `response` schema accepts and gives. The compiler cannot see to that,
 * since it accepts a value with more fields than its type, such as a row with its password hash.
 */
import { chain, control, type Host } from "../../runtime/kernel.ts";
import { Failure } from "../../schema/failure.ts";
import { outputOf } from "../../schema/output.ts";
import { DEEPEST, startRun } from "../../schema/parse.ts";
import { report } from "../../schema/report.ts";
import { SchemaValue } from "../../schema/schema.ts";
import { isRecord, valueAt } from "../../schema/text/own.ts";
import {
  pathOf,
  type StandardIssue,
  type StandardResult,
  type StandardSchema,
} from "../../schema/text/standard.ts";
import { hasOpaquePart } from "../../schema/text/vendors/opaque.ts";
import { inert } from "../reply/inert.ts";
import { toJson } from "../reply/json.ts";
import { draft, type ReplyOptions, toDraft, type Trimming, withJson } from "../reply/makers.ts";
import { Draft, type Recipient } from "../reply/reply.ts";
import { JSON_TYPE } from "../request/body/media_type.ts";

type Result = StandardResult<unknown>;

/** The libraries whose objects are known to drop the fields that they do not list. Some keep them. */
const DROP_FIELDS = ["zod", "valibot", "effect"];

/** Wraps a route's function, so that its reply becomes the one to send. Throws if it could not be sure. */
export function declaredFields(
  schema: StandardSchema,
  run: (context: never) => unknown,
): (context: never) => unknown {
  const validate = schema instanceof SchemaValue ? ownValidator(schema) : foreignValidator(schema);
  return (context) =>
    control((fiber) => {
      const request = fiber.scheduler.host as Host & Recipient & Trimming;
      fiber.onEnd((outcome) => {
        try {
          return outcome instanceof Draft ? trim(outcome, request) : outcome;
        } finally {
          request.trimmedJson = undefined;
        }
      });
      // Another library's may be asynchronous, and may make `{}` of a Map that `json` would refuse.
      if (schema instanceof SchemaValue) request.trimmedJson = trimmedJson;
      return run(context);
    });

  function trimmedJson(value: unknown, options: ReplyOptions | undefined): Draft | undefined {
    const result = validate(value) as Result;
    if (result.issues) return undefined;
    return draft(toJson(result.value), JSON_TYPE, options, { json: value, adapt: settle });
  }

  /** Leaving this route, such a reply needs no more trimming. Anywhere else it has its whole value. */
  function settle(reply: Draft, request: Recipient & Trimming): Draft {
    const settled = request.trimmedJson === trimmedJson
      ? inert(reply.withExtras({ json: undefined }))
      : withJson(reply, reply.extras.json);
    return toDraft(settled, request);
  }

  function trim(given: Draft, request: Recipient): unknown {
    // What `negotiate` sends is known only once it has been adapted to the request.
    const reply = toDraft(given, request);
    const { json: value } = reply.extras;
    if (value === undefined) return reply;
    return chain(validate(value), (first: Result) => {
      if (!first.issues) return withJson(reply, first.value);
      // The schema may describe the JSON, in which a date is text and `toJSON` has had its say.
      return sendCopy(reply, JSON.parse(toJson(value)));
    });
  }

  function sendCopy(reply: Draft, copy: unknown): unknown {
    return chain(validate(copy), (result: Result) => {
      if (!result.issues) return withJson(reply, result.value);
      if (dropUnwanted(copy, result.issues)) return sendCopy(reply, copy);
      // A message may quote the value, so only the place is told.
      const place = JSON.stringify(result.issues.slice(0, 1).flatMap(pathOf));
      throw new TypeError(
        `Cannot send the reply: its response schema refuses the value at ${place}`,
      );
    });
  }
}

/**
 * A strict object, or a record that lists its keys, refuses the fields that others drop. Deletes those
 * that `issues` name, as Zod does in `keys` and Valibot by a path's `origin`. Says whether it found any.
 */
function dropUnwanted(root: unknown, issues: readonly StandardIssue[]): boolean {
  let dropped = false;
  for (const issue of issues) {
    const path = pathOf(issue);
    const aboutKey = (issue.path?.at(-1) as { origin?: string } | undefined)?.origin === "key";
    const keys = aboutKey ? path.splice(-1) : (issue as { keys?: string[] }).keys ?? [];
    const holder = path.reduce(valueAt, root);
    for (const key of keys) {
      if (!isRecord(holder) || !Object.hasOwn(holder, key)) continue;
      delete holder[key];
      dropped = true;
    }
  }
  return dropped;
}

function ownValidator(schema: SchemaValue): (value: unknown) => Result {
  const { parse } = outputOf(schema);
  return (input) => {
    const value = parse(input, startRun({ maxDepth: DEEPEST }));
    return value instanceof Failure ? { issues: report(value, 1).leaves } : { value };
  };
}

/** The function gives a `Result`, or a program that yields one. */
function foreignValidator(schema: StandardSchema): (value: unknown) => unknown {
  const standard = schema["~standard"];
  if (!DROP_FIELDS.includes(standard.vendor)) {
    throw new TypeError(
      `Cannot tell which fields to send: a schema of ${JSON.stringify(standard.vendor)} may keep ` +
        "those that it does not list; write the response schema with Schema, Zod, Valibot or Effect",
    );
  }
  if (hasOpaquePart(schema)) {
    throw new TypeError(
      "Cannot tell which fields to send: a custom or instanceof part of the response schema keeps " +
        "them all; list them, or write a string or a number with a check",
    );
  }
  return (value) => {
    const result = standard.validate(value);
    return "then" in result ? control((fiber) => fiber.await(result)) : result;
  };
}
