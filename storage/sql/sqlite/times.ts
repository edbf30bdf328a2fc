/**
 * SQLite compares times as text, so a column of times holds one form, which is a `Date`'s. What is
 * written to such a column, or compared with it, is brought to that form. The column itself is left
 * alone, so that its indexes serve.
 */
import { mistake } from "../errors.ts";
import { toDate, toExactText } from "../time.ts";
import type { Changes } from "./edits.ts";
import { asTime, DATE_FORM, formatted } from "./forms.ts";
import { type Origin, Origins } from "./origins.ts";
import type { Span } from "./phrases.ts";
import { columnsOf, queryIn } from "./queries.ts";
import type { Reading } from "./reading.ts";
import { typeOf } from "./schema.ts";

const NO_NUMBER = "a time is compared with a number. Pass a Date, or compare unixepoch(the time).";

/** Text that is no time stays as it is, for the column's guard to refuse. */
function toTime(value: unknown): unknown {
  if (typeof value !== "string" || DATE_FORM.test(value)) return value;
  const date = toDate(value);
  return date === undefined ? value : toExactText(date).replace(/(?<=\.\d{3,})0+Z/, "Z");
}

function toComparedTime(value: unknown): unknown {
  if (typeof value !== "number" && typeof value !== "bigint") return toTime(value);
  throw new Error(`datatype mismatch: ${NO_NUMBER}`);
}

function toDay(value: unknown): unknown {
  if (typeof value !== "string" || !DATE_FORM.test(value)) return value;
  throw new Error(`datatype mismatch: a date column takes text such as "2031-02-03", not a Date`);
}

export class Times {
  readonly #origins: Origins;
  #fault: string | undefined;

  constructor(private readonly reading: Reading, private readonly changes: Changes) {
    this.#origins = new Origins(reading);
  }

  /** Notes the changes that the statement needs. */
  fit(): void {
    const { changes, reading: { phrases, queries, fillings, declared, defines } } = this;
    for (const group of phrases.compared((span) => columnsOf(queryIn(queries, span)))) {
      this.#compare(group);
    }
    for (const { operands, compares } of phrases.choices()) this.#choose(operands, compares);
    for (const column of queries.flatMap(columnsOf)) this.#choose(column, false);
    for (const { columns, values, select } of fillings) {
      for (const [at, column] of columns.entries()) {
        for (const span of values[at] ?? []) {
          if (column?.type.is === "date" && this.#isPlace(span)) changes.fit(span, toDay);
          if (column?.type.is !== "time") continue;
          // `fitWrites` sees to all that a query gives.
          if (select !== undefined && !defines) changes.fit(span, toTime);
          else this.#bring(span);
        }
      }
    }
    for (const { column, value } of declared) {
      if (column.type.is === "time" && value !== undefined) this.#bring(value);
    }
  }

  /** Throws, after `fit`, for what would give a wrong answer in any form. */
  check(): void {
    const { phrases, phrases: { words }, source } = this.reading;
    for (const [at, word] of words.entries()) {
      if (word !== "cast" || words[at + 1] !== "(") continue;
      const as = phrases.outermost(at + 2).find((at) => words[at] === "as") ?? at;
      if (!/^(?:time|date)$/.test(typeOf(words[as + 1]).is)) continue;
      throw mistake(source, `SQLite casts to ${words[as + 1]} as to a number. Leave the cast out.`);
    }
    if (this.#fault !== undefined) throw mistake(source, this.#fault);
  }

  #compare(group: readonly Span[]): void {
    const origins = group.flatMap((span) => this.#origins.of(span));
    if (origins.every((origin) => origin === "clock")) return;
    const isSure = group.some((span) => this.#isOnly(span, "time"));
    if (isSure && group.some((span) => this.#isOnly(span, "number"))) {
      this.#fault = NO_NUMBER;
    } else if (origins.includes("time") || origins.includes("clock")) {
      for (const span of group) this.#bring(span, isSure ? toComparedTime : toTime);
    } else if (group.some((span) => this.#isOnly(span, "date"))) {
      for (const span of group) if (this.#isPlace(span)) this.changes.fit(span, toDay);
    }
  }

  /** A clock that may be given in place of a column of times gets its form. */
  #choose(operands: readonly Span[], compares: boolean): void {
    if (operands.length < 2 || !operands.some((span) => this.#isOnly(span, "time"))) return;
    for (const span of operands) if (compares || this.#origins.isClock(span)) this.#bring(span);
  }

  /** Puts `span` in a `Date`'s form, unless it is sure to have that. */
  #bring(span: Span, fit = toTime): void {
    const { phrases, schema } = this.reading;
    const inner = phrases.inside(span);
    if (inner !== undefined) return this.#bring(inner, fit);
    if (this.changes.fit(span, fit)) return;
    const isDone = (origin: Origin) =>
      origin === "formatted" || origin === "number" ||
      origin === "time" && schema.hasOneForm;
    if (this.#origins.of(span).every(isDone)) return;
    this.changes.wrap(span, this.#origins.isClock(span) ? formatted : asTime);
  }

  #isOnly(span: Span, kind: Origin): boolean {
    const origins = this.#origins.of(span);
    return origins.length > 0 && origins.every((origin) => origin === kind);
  }

  #isPlace([first, last]: Span): boolean {
    return first === last && this.reading.phrases.words[first] === "?";
  }
}
