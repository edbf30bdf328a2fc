const SECRET_NAME =
  /pass(?:word|wd|phrase|code)|(?:^|[^a-z])(?:pass|pwd?|pin|otp|cv[cv])(?:$|[^a-z])|secret|token|authorization|cookie|credential|(?:api|private|access).?key|card.?number/i;

/** Whether a field's name suggests that its value must not reach a log. */
export function isSecretName(key: string | number): boolean {
  return typeof key === "string" && SECRET_NAME.test(key.replace(/([a-z])([A-Z])/g, "$1_$2"));
}

/** The start of `text`, cut between characters and marked where it was cut. */
export function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const start = text.slice(0, length);
  return `${start.isWellFormed() ? start : start.slice(0, -1)}…`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * A value in a few words on one line. The contents of arrays and objects are left out, because
 * they may be huge or hold a secret.
 */
export function preview(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(shorten(value, 40));
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${shorten(String(value), 40)}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${plural(value.length, "item")}`;
  if (value instanceof Date) return value.toJSON() ?? "an invalid Date";
  if (value instanceof File) return `file ${preview(value.name)} of ${plural(value.size, "byte")}`;
  return "an object";
}
