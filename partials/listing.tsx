export type Token = { readonly kind: string; readonly text: string };

/** Highlighted source, and the file that it was read from. */
export type Listing = { readonly file: string; readonly tokens: readonly Token[] };

const Word = ({ kind, text }: Token) =>
  kind === "plain"
    ? <>{text}</>
    : kind === "capability"
    ? <span data-capability={text}>{text}</span>
    : <span class={kind}>{text}</span>;

/** A block that may scroll sideways, and so must be reachable by keyboard. */
const Scrolling = ({ tokens }: { tokens: readonly Token[] }) => (
  <pre tabindex={0}><code>{tokens.map(Word)}</code></pre>
);

export const Code = ({ listing, yields }: { listing: Listing; yields?: string }) => (
  <figure class="listing">
    <figcaption>{listing.file}</figcaption>
    <Scrolling tokens={listing.tokens} />
    <button type="button" class="copy" aria-live="polite">Copy</button>
    {yields !== undefined && (
      <div class="yields">
        <p class="eyebrow">Running it gives</p>
        <Scrolling tokens={[{ kind: "plain", text: yields }]} />
      </div>
    )}
  </figure>
);
