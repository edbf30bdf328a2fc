/** What this version breaks on purpose in the last release's programs. Empty it at each release. */

export type Broken =
  & {
    /** The bold words that begin an upgrade step in the newest section of CHANGELOG.md. */
    readonly step: string;
    /** The path in the release. */
    readonly file: string;
  }
  & (
    /** Skips the code sample that has this text. */
    | { readonly sample: string }
    /** Skips the test with this name. */
    | { readonly test: string }
    /** Takes the step, as a user would, so that the program is still run. Prefer this. */
    | { readonly replace: string; readonly by: string }
  );

export const BROKEN: readonly Broken[] = [{
  step: "A replay invents no answer.",
  file: "docs/replay.md",
  replace: "assert.equal(divergence, undefined);\nassert.equal(stoppedAt",
  by: 'assert.equal(divergence?.kind, "changed");\nassert.equal(stoppedAt',
}];
