/** How much a client wants a media type: https://www.rfc-editor.org/rfc/rfc9110#section-12.5.1 */
import { type Parameterized, parseParameterized } from "./body/media_type.ts";

export interface Preference {
  /** From 0, which refuses the type, to 1. */
  readonly weight: number;
  /** How closely the client named it: 0 for any type, 1 for its kind, and from 2 up for itself. */
  readonly precision: number;
}

/** A comma inside quotes parts nothing. */
const ITEM = /(?:[^,"]|"[^"]*(?:"|$))+/g;
const MOST_ITEMS = 64;

/** Reads the header once. The range that names a type most closely gives its weight. */
export function readAccept(header: string | null): (type: string) => Preference {
  const ranges = (header?.match(ITEM) ?? ["*/*"]).slice(0, MOST_ITEMS).map(parseParameterized);
  return (type) => {
    const offer = parseParameterized(type);
    let best: Preference = { weight: 0, precision: -1 };
    for (const range of ranges) {
      const precision = precisionOf(range, offer);
      if (precision > best.precision) best = { weight: weightOf(range), precision };
    }
    return best;
  };
}

/** It is -1 when the range leaves the offer out. A charset is passed over, since text is UTF-8. */
function precisionOf({ value, parameters }: Parameterized, offer: Parameterized): number {
  if (value === "*/*" || value === "*") return 0;
  if (value.endsWith("/*")) return offer.value.startsWith(value.slice(0, -1)) ? 1 : -1;
  const asked = [...parameters].filter(([name]) => name !== "q" && name !== "charset");
  const fits = value === offer.value &&
    asked.every(([name, wanted]) => offer.parameters.get(name) === wanted);
  return fits ? 2 + asked.length : -1;
}

function weightOf({ parameters }: Parameterized): number {
  const weight = parseFloat(parameters.get("q") ?? "");
  return weight < 1 ? Math.max(0, weight) : 1;
}

/** Whether a client would rather have a page than JSON. To win a tie, it must have named HTML. */
export function prefersHtml(header: string | null): boolean {
  if (header === null || header === "*/*") return false;
  const preference = readAccept(header);
  const { weight, precision } = preference("text/html");
  const forJson = Math.max(
    preference("application/json").weight,
    preference("application/problem+json").weight,
  );
  return weight > forJson || weight > 0 && weight === forJson && precision >= 2;
}
