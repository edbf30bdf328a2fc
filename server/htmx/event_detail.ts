/** htmx reads two fields of an event's detail as orders. Data under those names is moved aside. */

const NAME = String.raw`-?[\p{L}_][\p{L}\d_-]*`;
const ATTRIBUTE = String.raw`\[${NAME}(?:[~|^$*]?=(?:${NAME}|"[^"\\\n]*"|'[^'\\\n]*'))?\]`;
const STATE = String
  .raw`:(?:(?:first|last|only)-(?:child|of-type)|nth-(?:last-)?(?:child|of-type)\(\d+\)|checked|focus|root)`;
const QUALIFIER = `(?:[#.]${NAME}|${ATTRIBUTE}|${STATE})`;
const COMPOUND = `(?:[a-z][a-z\\d-]*${QUALIFIER}*|${QUALIFIER}+)`;
const SELECTOR = `^${COMPOUND}(?:(?: *[>+~,] *| +)${COMPOUND})*$`;
/** Plain words are a valid selector too, but only these are likely to be meant as one. */
const MEANT =
  /[#.[:]|(?:^|[ >+~,])(?:document|window|html|body|main|nav|header|footer|aside|section|article|dialog|div|form|table|tbody|tr|[uo]l|li)$/;

const isSelector = (value: unknown) =>
  typeof value === "string" && MEANT.test(value) && new RegExp(SELECTOR, "u").test(value);

/**
 * A `target` that is no selector throws inside htmx, and the element then sends no more requests.
 * With `cancelled`, htmx 4 does not fire the event.
 */
export function safeDetail(detail: unknown): unknown {
  if (typeof detail !== "object" || detail === null || Array.isArray(detail)) return detail;
  const { target, cancelled } = detail as Record<string, unknown>;
  const moves = (name: string) =>
    name === "target"
      ? target !== undefined && !isSelector(target)
      : name === "cancelled" && Boolean(cancelled);
  if (!moves("target") && !moves("cancelled")) return detail;
  return Object.fromEntries(
    Object.entries(detail).map(([name, value]) => [moves(name) ? `_${name}` : name, value]),
  );
}
