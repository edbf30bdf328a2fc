import type { Broken } from "./broken.ts";

const SAMPLE = /^(```tsx?)\n([^]*?^```)$/gm;

/** The text of a released file after `broken`. It throws unless the changelog has the step. */
export function upgraded(text: string, broken: Broken, changelog: string): string {
  const refusal = (cause: string) => new Error(`Cannot excuse ${broken.file}: ${cause}`);
  const newest = changelog.split(/^## /m)[1].replace(/\s+/g, " ");
  if (!newest.includes(`**${broken.step}**`)) {
    throw refusal(`the newest version in CHANGELOG.md has no step "**${broken.step}**"`);
  }
  const expectOne = (count: number, what: string) => {
    if (count !== 1) throw refusal(`"${what}" matches ${count} places, and must match one`);
  };

  if ("sample" in broken) {
    const samples = [...text.matchAll(SAMPLE)].filter(([all]) => all.includes(broken.sample));
    expectOne(samples.length, broken.sample);
    const [[all, fence, rest]] = samples;
    return text.replace(all, () => `${fence} ignore\n${rest}`);
  }
  const [before, after] = "test" in broken
    ? [`Deno.test("${broken.test}"`, `Deno.test.ignore("${broken.test}"`]
    : [broken.replace, broken.by];
  expectOne(text.split(before).length - 1, before);
  return text.replace(before, () => after);
}
