import type { Handler } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { Fiber } from "../kernel/fiber.ts";
import { type Recipe, toHandler } from "../kernel/handler.ts";
import { control } from "../kernel/instruction.ts";
import type { Operations } from "../kernel/perform.ts";
import type { Host } from "../kernel/scheduler.ts";
import { spanOf } from "../otel.ts";
import { secretSettings, withoutSecrets } from "../redaction/settings.ts";
import type { Capability, Program } from "../types.ts";
import { isoTime, jsonLine, type Level, LEVELS, type LogEntry, textLine } from "./log_format.ts";
import { printLine } from "./output.ts";

/** The need to write to the log. Its name leaves `"Log"` free for a capability of your own. */
export type Log = Capability<"typelang/Log">;

/** @internal */
export type Write = (message: string, fields?: object) => Program<void, Log>;

const capability = "typelang/Log";

interface Writer {
  readonly write: (entry: LogEntry) => void;
}

/** A handler that the server can also write to outside a program. */
interface Sink extends Recipe, Writer {}

const OWN_FIELDS = new Set(["time", "level", "message", "requestId", "route", "traceId"]);

/** An error or a collection, such as `Headers`, has no fields of its own to spread. */
function named(fields: object | undefined): object {
  if (fields instanceof Error) return { error: fields };
  return Symbol.iterator in Object(fields) ? { fields } : fields ?? {};
}

/** A field cannot pass for one of the entry's own: `level` becomes `_level`. */
function logEntry(
  level: Level,
  message: string,
  fields: object | undefined,
  fiber: Fiber | undefined,
  request: Host["exchange"] = fiber?.scheduler.host.exchange,
): LogEntry {
  const entry: Record<string, unknown> = {
    time: isoTime(Date.now()),
    level,
    message: String(message),
  };
  const given = named(fields) as typeof entry;
  for (const name of Object.keys(given)) {
    entry[OWN_FIELDS.has(name) || name === "__proto__" ? `_${name}` : name] = given[name];
  }
  if (request !== undefined) entry.requestId = request.requestId;
  if (request?.route !== undefined) entry.route = request.route;
  const traceId = spanOf(fiber)?.spanContext().traceId;
  if (traceId !== undefined) entry.traceId = traceId;
  return entry as LogEntry;
}

function sink(write: Sink["write"], lowest: Level = "debug"): Sink {
  const operations = Object.fromEntries(LEVELS.map((level, rank) => [
    level,
    rank < LEVELS.indexOf(lowest)
      ? () => {}
      : (message: string, fields?: object) =>
        control((fiber) => void write(logEntry(level, message, fields, fiber))),
  ]));
  return { capability, operations: { ...operations, write } as Operations, write };
}

function printer(format: "text" | "json" | undefined): Sink["write"] {
  const to = (method: "log" | "error", stream: { isTerminal(): boolean }) => {
    let terminal: boolean | undefined;
    return (entry: LogEntry) => {
      terminal ??= stream.isTerminal();
      const asText = format === undefined ? terminal : format === "text";
      printLine(method, asText ? textLine(entry, terminal && !Deno.noColor) : jsonLine(entry));
    };
  };
  const [out, err] = [to("log", Deno.stdout), to("error", Deno.stderr)];
  return (entry) => entry.level === "warn" || entry.level === "error" ? err(entry) : out(entry);
}

/** An entry that has a secret setting in it is replaced by what would have been printed of it. */
function redacted(entry: LogEntry): LogEntry {
  if (secretSettings.size === 0) return entry;
  const line = jsonLine(entry);
  const shown = withoutSecrets(line);
  return shown === line ? entry : JSON.parse(shown);
}

/** What an app has until it lists a handler of its own. */
export const defaultLog: Sink = sink(printer(undefined), "info");

/** The log that a fiber writes to. A `perApp` handler passes on only the operations of one. */
function logOf(fiber: Fiber | undefined): Writer | undefined {
  const binding = fiber?.handler(capability);
  return binding && ("write" in binding.recipe ? binding.recipe : binding.operations) as Writer;
}

/** The innermost log in a list that can be written to with nothing open. */
function logAmong(recipes: readonly Recipe[]): Writer | undefined {
  return recipes.findLast((each): each is Sink =>
    each.capability === capability && "write" in each
  );
}

/**
 * Writes an entry without running a program: to the log of a fiber, or to the one among a list of
 * handlers. If there is none, or it throws, the default log gets the entry.
 */
export function logNow(
  where: Fiber | readonly Recipe[] | undefined,
  level: Level,
  message: string,
  fields?: object,
  request?: Host["exchange"],
): void {
  const fiber = where instanceof Fiber ? where : undefined;
  const entry = logEntry(level, message, fields, fiber, request);
  try {
    ((Array.isArray(where) ? logAmong(where) : logOf(fiber)) ?? defaultLog).write(entry);
  } catch {
    defaultLog.write(entry);
  }
}

function call(level: Level): Write {
  const describe = operation(capability, level, false, "local", "aside");
  return (message, fields) => describe(message, fields);
}

/**
 * Entries with a level, a message and fields. The request's id, its route and the trace id are
 * added to each.
 *
 * A field named `time`, `level`, `message`, `requestId`, `route` or `traceId` is written with `_`
 * before it. Control characters are escaped, so a visitor's text cannot start an entry. An `Error`
 * is written with its stack and cause. `Headers`, `FormData` and `URLSearchParams` are written with
 * their content, and a file with its name, type and size. In these and in an error's fields, a
 * value with a credential's name is written as `<redacted>`.
 *
 * ```ts
 * import { Log, stack } from "@typelang/core";
 *
 * await stack(Log.live()).run(Log.info("Order placed", { sku: "tea", cents: 450 }));
 * ```
 */
export const Log: {
  readonly spec: Log;
  /** Detail that is left out unless the handler's `level` is `"debug"`. */
  readonly debug: Write;
  /** Something that happened as it should. */
  readonly info: Write;
  /** Something that somebody should look at. */
  readonly warn: Write;
  /** Something that failed. */
  readonly error: Write;
  /** Prints warnings and errors to standard error, and the rest to standard output. */
  live(options?: {
    /** The lowest level to print. The default is `"info"`. */
    readonly level?: Level;
    /** The default is `"text"` on a terminal, and `"json"` elsewhere. */
    readonly format?: "text" | "json";
  }): Handler<Log>;
  /**
   * Hands entries of every level to `write`, for a test or a logger of your own. For an entry with
   * a secret setting in it, `write` gets what would have been printed, as JSON data.
   */
  to(write: (entry: LogEntry) => void): Handler<Log>;
} = {
  spec: { capability } as Log,
  debug: call("debug"),
  info: call("info"),
  warn: call("warn"),
  error: call("error"),
  live({ level = "info", format } = {}) {
    if (!LEVELS.includes(level)) {
      throw new TypeError(
        `Cannot set up Log: level must be one of ${LEVELS.join(", ")}, got "${level}"`,
      );
    }
    if (format !== undefined && format !== "text" && format !== "json") {
      throw new TypeError(`Cannot set up Log: format must be "text" or "json", got "${format}"`);
    }
    return toHandler(sink(printer(format), level));
  },
  to: (write) => toHandler(sink((entry) => write(redacted(entry)))),
};
