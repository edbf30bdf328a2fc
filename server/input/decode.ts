/** Decoding a route's input by its options, before its function runs. */
import {
  chain,
  control,
  fail,
  type Halt,
  type Host,
  onFailure,
  runnable,
} from "../../runtime/kernel.ts";
import { withBigInts } from "../../runtime/support.ts";
import { worded } from "../../schema/decode.ts";
import { Failure } from "../../schema/failure.ts";
import { startRun } from "../../schema/parse.ts";
import { type ParseError, parseError } from "../../schema/parse_error.ts";
import { draw, type Report, report } from "../../schema/report.ts";
import { SchemaValue } from "../../schema/schema.ts";
import type { StandardResult, StandardSchema } from "../../schema/text/standard.ts";
import type { DecodeOptions } from "../../schema/types.ts";
import { declaredFields } from "./declared_fields.ts";
import type { Exchange } from "../request/exchange.ts";
import { toDraft } from "../reply/makers.ts";
import type { Recipient } from "../reply/reply.ts";
import { refused } from "../request/body/reader.ts";
import { DecodedExchange, type DecodedParts, NOTHING_DECODED } from "./decoded_context.ts";
import { foreignReport } from "./foreign.ts";
import { invalidInput, type Mistake, type Sent } from "./invalid.ts";
import { limitsOf } from "../request/body/limits.ts";
import type { RouteOptions } from "./options.ts";
import { PART_NAMES, partReader } from "./parts.ts";
import { tooManyMistakes, UNCUT_BYTES } from "./pieces.ts";
import { misreadings, mistakesIn, type RefusedPart } from "./refused.ts";
import { isRejection } from "./reject_fields.ts";
import type { Note } from "../../schema/text/scalars.ts";

/** One request's way through the parts. */
interface Progress extends Sent {
  readonly exchange: Exchange;
  readonly decoded: DecodedParts;
  failures: RefusedPart[] | undefined;
}

/**
 * Wraps a route's function, once, so that it gets decoded input. Every part is decoded even after
 * one has failed, so that a single reply lists all that is wrong.
 */
export function withInput(
  options: RouteOptions,
  run: (context: never) => unknown,
): (exchange: Exchange) => unknown {
  const { invalid, status, uploadDir } = options;
  const limits = limitsOf(options.limits);
  const all: DecodeOptions = { errors: "all", maxIssues: limits.issues, maxDepth: limits.depth };
  const parts = PART_NAMES.flatMap((name) => {
    const schema = options[name];
    return schema ? [{ name, schema, read: partReader(name, schema, limits) }] : [];
  });

  const answer = options.response ? declaredFields(options.response, run) : run;
  const succeed = (context: unknown) => {
    const step = answer(context as never);
    return status === undefined ? step : inPlaceOf200(status, step);
  };

  function decodeFrom(first: number, progress: Progress): unknown {
    for (let index = first; index < parts.length; index++) {
      const { name: part, schema, read } = parts[index];
      const notes: Note[] = [];
      let input: unknown;
      try {
        input = read(progress.exchange, progress, notes);
      } catch (error) {
        return refused(error);
      }
      if (schema instanceof SchemaValue) {
        const value = schema.parse(input, startRun(all));
        if (value instanceof Failure) {
          return refusePart(
            index,
            { part, input, notes, found: report(value, limits.issues) },
            progress,
          );
        }
        progress.decoded[part] = value;
        continue;
      }
      const settle = (result: StandardResult<unknown>): unknown => {
        const next = result.issues && progress.json !== undefined
          ? withBigInts(input, result.issues)
          : undefined;
        if (next !== undefined) {
          input = next;
          return validate();
        }
        const found = result.issues
          ? foreignReport(result.issues, input, limits.issues)
          : misreadings(notes, result.value);
        progress.exchange.decoded = progress.decoded;
        if (found) return refusePart(index, { part, input, notes, found }, progress);
        if (!result.issues) progress.decoded[part] = result.value;
        return decodeFrom(index + 1, progress);
      };
      const validate = () => {
        const result = (schema as StandardSchema)["~standard"].validate(input);
        return "then" in result
          ? chain(control((fiber) => fiber.await(result)), settle)
          : settle(result);
      };
      // Only JSON can have that many values: a form has a limit on its fields.
      const large = progress.json !== undefined &&
        progress.exchange.body.received!.length > UNCUT_BYTES;
      if (!large) return validate();
      return chain(
        tooManyMistakes(schema, input),
        (found: Report | undefined) =>
          found ? refusePart(index, { part, input, notes, found }, progress) : validate(),
      );
    }
    if (progress.failures !== undefined) return refuse(progress.failures, progress);
    const context = new DecodedExchange(progress.exchange, progress.decoded);
    if (invalid === undefined) return succeed(context);
    return onFailure(
      control(() => succeed(context)),
      (error, halt) => isRejection(error) ? showRejection(error, halt, progress) : halt,
    );
  }

  /** Goes on to the next part, unless this one is JSON that has a second reading: see `readJson`. */
  function refusePart(index: number, failure: RefusedPart, progress: Progress): unknown {
    if (progress.integers === "bigint") {
      progress.integers = "number";
      return decodeFrom(index, progress);
    }
    (progress.failures ??= []).push(failure);
    return decodeFrom(index + 1, progress);
  }

  function refuse(failures: readonly RefusedPart[], progress: Progress): unknown {
    const leaves = failures.flatMap(({ found }) => found.leaves).slice(0, limits.issues);
    return chain(worded(leaves), () => {
      const mistakes = failures.flatMap(mistakesIn).slice(0, limits.issues);
      const children = failures.map(({ part, found }) => ({ label: part, children: [found.tree] }));
      const error = parseError(
        mistakes.map(({ issue }) => issue),
        () => draw({ label: "Request", children }),
      );
      if (invalid === undefined) return fail(error);
      if (failures[0].part !== "params") return showForm(mistakes, progress);
      // There are no parameters of the promised type, so asking for them gives the usual reply.
      return chain(control(() => showForm(mistakes, progress, error)), {
        resume: (reply) => reply,
        unwind: (halt) => halt.a.tag === "Defect" && halt.a.error === error ? fail(error) : halt,
      });
    });
  }

  function showForm(
    mistakes: readonly Mistake[],
    progress: Progress,
    noParams?: ParseError,
  ): unknown {
    const decoded = { ...NOTHING_DECODED, params: progress.decoded.params };
    const context = new DecodedExchange(progress.exchange, decoded, noParams);
    return inPlaceOf200(
      422,
      runnable(invalid!(invalidInput(mistakes, progress), context as never)),
    );
  }

  /** The route's unit carries the failure, so what the route did before it is rolled back. */
  function showRejection({ issues }: ParseError, halt: Halt, progress: Progress): unknown {
    return control((fiber) => {
      fiber.unit.undo(halt);
      fiber.unit.carry(halt);
      const mistakes = issues.map((issue) => ({ issue, advice: issue.message }));
      return showForm(mistakes, progress);
    });
  }

  if (parts.length === 0 && invalid === undefined) return succeed;
  return (exchange) => {
    const decoded = { ...NOTHING_DECODED };
    const progress = { exchange, decoded, failures: undefined, json: undefined };
    if (options.body === undefined) return decodeFrom(0, progress);
    return exchange.body.receive(uploadDir, () => decodeFrom(0, progress));
  };
}

function inPlaceOf200(status: number, step: unknown): unknown {
  return chain(step, (value, { scheduler }) => {
    const reply = toDraft(value, scheduler.host as Host & Recipient);
    return reply.status === 200 ? reply.withStatus(status) : reply;
  });
}
