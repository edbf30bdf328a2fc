/** Times between a database's text and `Date`. */

const TIME =
  /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(?:(:\d\d)(?:\.(\d+))?)?(Z|[+-]\d\d(?::\d\d){0,2})?)?$/;

/** A `Date` has only milliseconds. This keeps the further digits of one that was read. */
const finer = new WeakMap<Date, { readonly ms: number; readonly digits: string }>();

/** Reads a time that names no zone as UTC. Gives undefined for text that is no such time. */
export function toDate(text: string): Date | undefined {
  const [, day, time = "00:00", seconds = ":00", fraction = "", zone = "Z"] = TIME.exec(text) ?? [];
  if (day === undefined) return undefined;
  const local = new Date(`${day}T${time}${seconds}.${fraction.slice(0, 3).padEnd(3, "0")}Z`);
  // JavaScript would take February 30 for a day in March.
  if (local.getUTCDate() !== Number(day.slice(8))) return undefined;
  const date = zone === "Z" ? local : new Date(local.getTime() - offsetMs(zone));
  if (fraction.length > 3) finer.set(date, { ms: date.getTime(), digits: fraction.slice(3) });
  return date;
}

function offsetMs(zone: string): number {
  const [hours, minutes = 0, seconds = 0] = zone.slice(1).split(":").map(Number);
  return (zone[0] === "-" ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

/** Writes a time that was read with all the digits it had, so that it finds its row again. */
export function toExactText(date: Date): string {
  const text = date.toISOString();
  const read = finer.get(date);
  return read?.ms === date.getTime() ? `${text.slice(0, -1)}${read.digits}Z` : text;
}
