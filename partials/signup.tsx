import type { Child } from "@typelang/core/server";
import { Choices } from "./form.tsx";

export type Entry = {
  readonly name: string;
  readonly label: string;
  readonly value: string;
  readonly mistake: string | undefined;
};

const Input = ({ name, label, value, mistake }: Entry) => (
  <div class="field wide">
    <label for={`signup-${name}`}>{label}</label>
    <input
      id={`signup-${name}`}
      name={name}
      value={value}
      maxlength={40}
      autocomplete="off"
      aria-invalid={mistake !== undefined}
      aria-describedby={mistake && `signup-${name}-mistake`}
    />
    {mistake && <p class="mistake" id={`signup-${name}-mistake`}>{mistake}</p>}
  </div>
);

/** An error of the site's, such as a 429, goes below the form and leaves what was typed. */
const KEEP_THE_FORM = "target:#signup-report swap:innerHTML";

export const SignupForm = ({ action, languages, language, tag, entries, children }: {
  action: string;
  languages: readonly string[];
  language: string;
  tag: string;
  entries: readonly Entry[];
  children: Child;
}) => (
  <>
    <form
      id="signup"
      class="controls"
      method="post"
      action={action}
      hx-post={action}
      hx-trigger="submit, change from:'#signup fieldset'"
      hx-target="#output"
      hx-swap="innerMorph"
      {...{ "hx-status:4xx": KEEP_THE_FORM, "hx-status:5xx": KEEP_THE_FORM }}
    >
      <Choices name="language" title="Language" options={languages} value={language} />
      <div class="fields" lang={tag}>{entries.map(Input)}</div>
      <div class="actions">
        <button type="submit" class="button run">Run</button>
      </div>
    </form>
    <div id="signup-report" class="output">{children}</div>
  </>
);
