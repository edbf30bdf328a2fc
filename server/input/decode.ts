/** Decoding a route's input by its options, before its function runs. */
import { runnable } from "../../runtime/gen.ts";
import { chain, control, fail } from "../../runtime/instruction.ts";
import type { Host } from "../../runtime/scheduler.ts";
import { worded } from "../../schema/decode.ts";
import { Failure } from "../../schema/failure.ts";
import { startRun } from "../../schema/parse.ts";
import { parseError } from "../../schema/parse_error.ts";
import { draw, type Report, report } from "../../schema/report.ts";
import { SchemaValue } from "../../schema/schema.ts";
import type { StandardResult, StandardSchema } from "../../runtime/text/standard.ts";
import type { DecodeOptions } from "../../schema/types.ts";
import { declaredFields } from "./declared_fields.ts";
import type { Exchange } from "../request/exchange.ts";
import { toDraft } from "../reply/makers.ts";
import type { Recipient } from "../reply/reply.ts";
import { refused } from "../request/body/reader.ts";
import { pathAsSent } from "./coerce.ts";
import { DecodedExchange, type DecodedParts, UNDECODED } from "./decoded_context.ts";
import { foreignReport } from "./foreign.ts";
import { invalidInput, type Sent } from "./invalid.ts";
import { limitsOf } from "../request/body/limits.ts";
import type { RouteOptions } from "./options.ts";
import { PART_NAMES, type PartName, partReader } from "./parts.ts";

export type { AllowedReply, DecodedContext, InputNeeds, RouteOptions } from "./options.ts";

/** One request's way through the parts. */
interface Progress extends Sent {
  readonly exchange: Exchange;
  readonly decoded: DecodedParts;
  failures:
    | { readonly part: PartName; readonly input: unknown; readonly found: Report }[]
    | undefined;
}

/**
 * Wraps a route's function, once, so that it gets decoded input. Every part is decoded even after
 * one has failed, so that a single reply lists all that is wrong.
 */
export function withInput(
  options: RouteOptions,
  run: (context: never) => unknown,
): (exchange: Exchange) => unknown {
  const { invalid, status } = options;
  const limits = limitsOf(options.limits);
  const all: DecodeOptions = { errors: "all", maxIssues: limits.issues, maxDepth: limits.depth };
  const parts = PART_NAMES.flatMap((name) => {
    const schema = options[name];
    return schema ? [{ name, schema, read: partReader(name, schema, limits) }] : [];
  });

  const trim = options.response && declaredFields(options.response);
  const succeed = (context: unknown) => {
    const reply = runnable(run(context as never));
    const step = trim === undefined ? reply : chain(reply, trim);
    return status === undefined ? step : inPlaceOf200(status, step);
  };

  function decodeFrom(first: number, progress: Progress): unknown {
    for (let index = first; index < parts.length; index++) {
      const { name, schema, read } = parts[index];
      let input;
      try {
        input = read(progress.exchange, progress);
      } catch (error) {
        return refused(error);
      }
      if (schema instanceof SchemaValue) {
        const value = schema.parse(input, startRun(all));
        if (value instanceof Failure) reject(progress, name, input, report(value, limits.issues));
        else progress.decoded[name] = value;
        continue;
      }
      const settle = (result: StandardResult<unknown>) => {
        if (!result.issues) progress.decoded[name] = result.value;
        else reject(progress, name, input, foreignReport(result.issues, input, limits.issues));
        return decodeFrom(index + 1, progress);
      };
      const result = (schema as StandardSchema)["~standard"].validate(input);
      return "then" in result
        ? chain(control((fiber) => fiber.await(result)), settle)
        : settle(result);
    }
    const { exchange, decoded, failures } = progress;
    if (failures === undefined) return succeed(new DecodedExchange(exchange, decoded));
    const leaves = failures.flatMap(({ found }) => found.leaves).slice(0, limits.issues);
    return chain(worded(leaves), () => {
      const issues = failures.flatMap(({ part, input, found }) =>
        found.leaves.map(({ path, message }) => ({
          in: part,
          path: pathAsSent(path, input),
          message,
        }))
      ).slice(0, limits.issues);
      if (invalid) {
        return inPlaceOf200(422, runnable(invalid(invalidInput(issues, progress), exchange)));
      }
      const children = failures.map(({ part, found }) => ({ label: part, children: [found.tree] }));
      return fail(parseError(issues, () => draw({ label: "Request", children })));
    });
  }

  if (parts.length === 0) return succeed;
  return (exchange) => {
    const decoded = { params: UNDECODED, query: UNDECODED, headers: UNDECODED, body: UNDECODED };
    const progress = { exchange, decoded, failures: undefined, json: undefined };
    if (options.body === undefined) return decodeFrom(0, progress);
    return chain(exchange.body.bytes(), () => decodeFrom(0, progress));
  };
}

function reject(progress: Progress, part: PartName, input: unknown, found: Report): void {
  (progress.failures ??= []).push({ part, input, found });
}

function inPlaceOf200(status: number, step: unknown): unknown {
  return chain(step, (value, { scheduler }) => {
    const reply = toDraft(value, scheduler.host as Host & Recipient);
    return reply.status === 200 ? reply.withStatus(status) : reply;
  });
}
