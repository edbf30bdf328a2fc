/** The stylesheet, in a module so that it goes wherever the code does. It styles only `.inspector`. */
export const STYLE = `
.inspector-page { color-scheme: light dark; background: light-dark(#f7f7f5, #131417); }
.inspector-page body { max-width: 76rem; margin: 0 auto; padding: 1rem; font: 1rem/1.5 system-ui, sans-serif; }
:where(.inspector) {
  --inspector-text: light-dark(#1b1c20, #e9eaee);
  --inspector-muted: light-dark(#565a64, #a5a9b4);
  --inspector-page: light-dark(#f1f1ee, #131417);
  --inspector-panel: light-dark(#ffffff, #1c1e23);
  --inspector-line: light-dark(#d9dade, #363a43);
  --inspector-accent: light-dark(#2c4fd0, #9db4ff);
  --inspector-good: light-dark(#116b38, #6fd69a);
  --inspector-bad: light-dark(#b3261e, #ff9d94);
}
.inspector { color: var(--inspector-text); overflow-wrap: anywhere; }
.inspector, .inspector * { box-sizing: border-box; }
.inspector :is(h1, h2, p, pre, ol, li, dl, dd, form) { margin: 0; padding: 0; max-width: none; }
.inspector > * + :not(:empty), .inspector #inspector-result:not(:empty) { margin-top: 1rem; }
.inspector h1 { font-size: 1.3rem; line-height: 1.4; }
.inspector h2 { font-size: 1rem; }
.inspector a { color: var(--inspector-accent); }
.inspector :focus-visible { outline: 2px solid var(--inspector-accent); outline-offset: 1px; }
.inspector small, .inspector dt { color: var(--inspector-muted); font-size: .8125rem; }
.inspector :is(code, pre) { padding: 0; border: 0; background: none; font: .8125rem/1.5 ui-monospace, monospace; }
.inspector h1 code { margin-left: .25em; font-size: 1.1rem; font-weight: 600; }
.inspector pre { white-space: pre-wrap; }
.inspector ol { list-style: none; }
.inspector summary { cursor: pointer; font-weight: 600; }
.inspector dt, .inspector details pre, .inspector .inspector-panel > :is(p, details, ol) { margin-top: .6rem; }
.inspector dd pre { padding: .4rem .6rem; border-radius: 4px; background: var(--inspector-page); }
.inspector :is(.inspector-panel, .inspector-list) {
  border: 1px solid var(--inspector-line); border-radius: 8px; background: var(--inspector-panel);
}
.inspector .inspector-panel { min-width: 0; padding: .75rem; }
.inspector .inspector-good { color: var(--inspector-good); }
.inspector .inspector-bad { color: var(--inspector-bad); }
.inspector-head { display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: center; justify-content: space-between; }
.inspector-status { padding: .05em .4em; border: 1px solid; border-radius: 4px; font: 600 .9em ui-monospace, monospace; white-space: nowrap; }
.inspector .inspector-button {
  display: inline-block; padding: .4rem .8rem; border: 1px solid var(--inspector-line); border-radius: 6px;
  background: var(--inspector-panel); color: var(--inspector-text); font: inherit; font-size: .875rem;
  text-decoration: none; cursor: pointer;
}
.inspector .inspector-button:hover { border-color: var(--inspector-accent); }
.inspector .inspector-primary { border-color: transparent; background: var(--inspector-accent); color: var(--inspector-panel); }
.inspector .inspector-button[aria-disabled=true] { border-style: dashed; color: var(--inspector-muted); cursor: default; }
.inspector :is(.inspector-list, .inspector-waterfall) a { border-radius: 6px; color: inherit; text-decoration: none; }
.inspector :is(.inspector-list, .inspector-waterfall) a:is(:hover, [aria-current=step]) { background: var(--inspector-page); }
.inspector-list li + li { border-top: 1px solid var(--inspector-line); }
.inspector-list a { display: flex; flex-wrap: wrap; gap: .25rem .75rem; align-items: baseline; padding: .6rem .75rem; }
.inspector-list code { flex: 1 1 12rem; }
.inspector-waterfall a { display: grid; grid-template-columns: 1.75rem minmax(0, 1fr) auto; gap: .1rem .5rem; padding: .3rem .5rem .45rem; }
.inspector-waterfall [aria-current=step] { box-shadow: inset 3px 0 var(--inspector-accent); }
.inspector-waterfall code { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.inspector-waterfall small { white-space: nowrap; }
.inspector-waterfall svg { grid-column: 2 / -1; fill: var(--inspector-accent); }
.inspector-waterfall :is(.inspector-failed, .inspector-defect) :is(svg, small) { fill: var(--inspector-bad); color: var(--inspector-bad); }
.inspector-waterfall .inspector-cancelled svg { overflow: visible; fill: none; stroke: var(--inspector-muted); stroke-dasharray: 3 2; }
.inspector-columns { display: grid; gap: 1rem; grid-template-columns: minmax(0, 1fr); align-items: start; }
@media (max-width: 32rem) {
  .inspector-waterfall code { grid-column: 2 / -1; }
  .inspector-waterfall small ~ small { grid-column: 2 / -1; }
}
@media (min-width: 56rem) {
  .inspector-columns { grid-template-columns: minmax(0, 2fr) minmax(0, 3fr); }
  .inspector-stepper { position: sticky; top: 1rem; }
}
`;
