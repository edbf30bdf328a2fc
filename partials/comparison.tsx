import type { Child } from "@typelang/core/server";
import { Heading } from "./links.tsx";
import { Code, type Listing } from "./listing.tsx";

export type Side = {
  readonly listing: Listing;
  readonly benefits: readonly string[];
  readonly problems: readonly string[];
};

export type Versus = {
  readonly id: string;
  readonly title: string;
  readonly plain: Side;
  readonly typelang: Side;
  readonly action: string;
  readonly output?: Child;
};

const point = (kind: "benefit" | "problem") => (text: string) => (
  <li class={kind}>
    <span class="mark" role="img" aria-label={`${kind}:`}>{kind === "benefit" ? "+" : "−"}</span>
    {text}
  </li>
);

const Column = ({ name, side, children }: { name: string; side: Side; children?: Child }) => (
  <div class="column">
    <h3 class="eyebrow">{name}</h3>
    <ul class="points">
      {side.benefits.map(point("benefit"))}
      {side.problems.map(point("problem"))}
    </ul>
    <div class="code">
      <Code listing={side.listing} />
      {children}
    </div>
  </div>
);

const Section = ({ id, title, plain, typelang, action, output }: Versus) => (
  <section class="versus" id={id}>
    <h2>{title}</h2>
    <div class="pair">
      <Column name="Plain TypeScript" side={plain} />
      <Column name="typelang" side={typelang}>
        <div class="bench">
          <form
            class="pane actions"
            method="post"
            action={`${action}#${id}`}
            hx-post={action}
            hx-target={`#${id}-output`}
          >
            <button type="submit" class="button run">
              Run<span class="unseen">: {title}</span>
            </button>
            <span class="hint">The code above, on the server.</span>
          </form>
          <div class="output" id={`${id}-output`} aria-live="polite">{output}</div>
        </div>
      </Column>
    </div>
  </section>
);

export const ComparisonPage = ({ pairs }: { pairs: readonly Versus[] }) => (
  <div class="wrap">
    <Heading eyebrow="Comparison" title="Beside plain TypeScript">
      <p class="lede">
        Good TypeScript can do all six of these, often in fewer lines. typelang costs you a new
        vocabulary, and in return the compiler checks what would otherwise be a convention.
      </p>
      <ul class="jumps">
        {pairs.map(({ id, title }) => (
          <li>
            <a href={`#${id}`}>{title}</a>
          </li>
        ))}
      </ul>
    </Heading>
    {pairs.map(Section)}
  </div>
);
