/** What the pages of jobs and runs add to the inspector's stylesheet. */
export const JOBS_STYLE = `
.inspector > h2 { padding-top: .75rem; }
.inspector-tiles { display: grid; gap: .5rem; grid-template-columns: repeat(auto-fit, minmax(6rem, 1fr)); }
.inspector .inspector-tiles a { color: inherit; text-decoration: none; }
.inspector .inspector-tiles a:hover { border-color: var(--inspector-accent); }
.inspector-tiles b { display: block; font-size: 1.5rem; line-height: 1.2; }
.inspector-line { display: flex; flex-wrap: wrap; gap: .35rem .75rem; align-items: baseline; }
.inspector-line code { flex: 1 1 auto; }
.inspector-line a { text-decoration: none; }
.inspector .inspector-rows > li + li { margin-top: .75rem; padding-top: .75rem; border-top: 1px solid var(--inspector-line); }
.inspector .inspector-rows > li:not(.inspector-line) > * + * { margin-top: .4rem; }
.inspector .inspector-rows dd pre { margin-top: 0; }
.inspector-list pre { flex-basis: 100%; }
.inspector-actions, .inspector-search { display: flex; flex-wrap: wrap; gap: .5rem; align-items: start; }
.inspector-search { align-items: end; }
.inspector-search label { display: grid; max-width: 100%; }
.inspector-search select {
  min-width: 0; padding: .5rem; border: 1px solid var(--inspector-line); border-radius: 6px;
  background: var(--inspector-panel); color: inherit; font: inherit; font-size: .875rem;
}
.inspector .inspector-confirm summary { font-weight: 400; }
.inspector .inspector-confirm form { max-width: 30rem; margin-top: .5rem; padding: .75rem; border: 1px solid var(--inspector-bad); border-radius: 8px; }
.inspector .inspector-confirm button { margin-top: .5rem; color: var(--inspector-bad); }
.inspector .inspector-timeline li + li { margin-top: .6rem; }
.inspector-timeline pre { color: var(--inspector-muted); }
.inspector-timeline svg { display: block; margin-top: .2rem; border-radius: 2px; background: var(--inspector-page); fill: var(--inspector-accent); }
.inspector-timeline :is(.inspector-retry, .inspector-failed, .inspector-stuck) :is(svg, pre) { fill: var(--inspector-bad); color: var(--inspector-bad); }
.inspector-timeline .inspector-signal svg { fill: var(--inspector-good); }
.inspector-timeline .inspector-waiting svg { overflow: visible; fill: none; stroke: var(--inspector-muted); stroke-dasharray: 3 2; }
`;
