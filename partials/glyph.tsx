/** A capability, where its bar starts and ends on a scale of 12, and whether it was cancelled. */
export type Bar = readonly [capability: string, from: number, to: number, cut?: "cut"];

/** A waterfall in miniature: the site's logo, and the emblem of each demo and pillar. */
export const Glyph = ({ bars, unit = 7 }: { bars: readonly Bar[]; unit?: number }) => (
  <svg class="glyph" width={12 * unit + 1} height={bars.length * 8} aria-hidden="true">
    {bars.map(([capability, from, to, cut], row) => (
      <rect
        class={cut}
        data-capability={capability}
        x={from * unit + 0.5}
        y={row * 8 + 1}
        width={(to - from) * unit}
        height={6}
        rx={3}
      />
    ))}
  </svg>
);
