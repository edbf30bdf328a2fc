// RFC 3339 §5.6 (https://www.rfc-editor.org/rfc/rfc3339#section-5.6), with the time, its seconds and
// its offset optional, as `<input type="date">` and `<input type="datetime-local">` leave them out.
const ISO_DATE =
  /^(\d{4}-\d\d-(\d\d))(?:[Tt ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)([Zz]|[+-]\d\d:?\d\d)?)?$/;

/** The instant that `input` names, or undefined. Text without an offset is UTC on every machine. */
export function toDate(input: unknown): Date | undefined {
  if (input instanceof Date) return Number.isNaN(input.getTime()) ? undefined : input;
  const match = typeof input === "string" ? ISO_DATE.exec(input) : null;
  if (match === null) return undefined;
  const [, day, dayOfMonth, time = "00:00", offset = "Z"] = match;
  // The engine would roll 30 February over into March.
  if (new Date(day).getUTCDate() !== Number(dayOfMonth)) return undefined;
  return toDate(new Date(`${day}T${time}${offset.toUpperCase()}`));
}
