/** Attributes that are on when present. Deno's `precompile` tests the same ones for truthiness. */
export const BOOLEAN_NAMES: ReadonlySet<string> = new Set(
  `allowfullscreen async autofocus autoplay checked controls default defer disabled formnovalidate
  inert ismap itemscope loop multiple muted nomodule novalidate open playsinline readonly required
  reversed selected`.split(/\s+/),
);

/** SVG attributes that keep their capitals, which matter when the SVG is served as XML. */
const SVG_NAMES = `attributeName attributeType baseFrequency calcMode clipPathUnits diffuseConstant
  edgeMode filterUnits gradientTransform gradientUnits kernelMatrix kernelUnitLength keyPoints
  keySplines keyTimes lengthAdjust limitingConeAngle markerHeight markerUnits markerWidth
  maskContentUnits maskUnits numOctaves pathLength patternContentUnits patternTransform
  patternUnits pointsAtX pointsAtY pointsAtZ preserveAlpha preserveAspectRatio primitiveUnits refX
  refY repeatCount repeatDur specularConstant specularExponent spreadMethod startOffset
  stdDeviation stitchTiles surfaceScale systemLanguage tableValues targetX targetY textLength
  viewBox xChannelSelector yChannelSelector`.split(/\s+/);

/** `precompile` renames the first three before the runtime sees them, so `react-jsx` must too. */
const SPELLINGS = new Map<string, string>([
  ["classname", "class"],
  ["htmlfor", "for"],
  ["xlink:href", "href"],
  ...SVG_NAMES.map((name): [string, string] => [name.toLowerCase(), name]),
]);

/** A subset of what HTML allows, with nothing that could end the name, the value or the tag. */
const isName = (name: string) =>
  /^[a-z_:@][\w:.@-]*$/i.test(name) || /^[\p{L}_:@][\p{L}\p{N}_:.@-]*$/u.test(name);

/** The name to write for a JSX attribute. A spread can supply any string, so each is checked. */
export function attributeName(given: string): string {
  if (!isName(given)) {
    throw new TypeError(`Cannot render attribute ${JSON.stringify(given)}: the name is not valid`);
  }
  const lower = given.toLowerCase();
  return SPELLINGS.get(lower) ?? lower;
}
