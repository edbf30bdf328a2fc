import { defer, pipe, provide, seq } from "@typelang/core";
import { type Issue, Schema } from "@typelang/core/schema";
import { type Child, type Html, route } from "@typelang/core/server";
import { Pane, Report, Waiting } from "../../partials/report.tsx";
import { SignupForm } from "../../partials/signup.tsx";
import { errorOf, observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { oneOf, words } from "./inputs.tsx";
import { PHRASES } from "./phrases.ts";
import { join, type Names, type Phrase, Words } from "./programs/signup.ts";

/** Only bounds the text. Judging it is the program's job. */
const Input = Schema.Struct({
  language: oneOf("Language", "English", "Deutsch", "Español"),
  name: words("Name", ""),
  email: words("Email", ""),
  handle: words("Handle", ""),
  age: words("Age", ""),
});

const FIELDS: readonly Phrase[] = ["name", "email", "handle", "age"];
const NOBODY: Names = [];

const Form = ({ typed, issues, children }: {
  typed: typeof Input.Type;
  issues: readonly Issue[];
  children: Child;
}): Html => (
  <SignupForm
    action={run.href()}
    languages={Object.keys(PHRASES)}
    language={typed.language}
    tag={PHRASES[typed.language].tag}
    entries={FIELDS.map((name) => ({
      name,
      label: PHRASES[typed.language][name][0],
      value: typed[name],
      mistake: issues.find(({ path }) => path.at(-1) === name)?.message,
    }))}
  >
    {children}
  </SignupForm>
);

const attempt = ({ language, name, email, handle, age }: typeof Input.Type) =>
  pipe(
    join({ name: name.trim(), email, profile: { handle, age: Number(age) } }),
    provide(Words.handler({ say: (phrase) => PHRASES[language][phrase][1] })),
  );

const run = route(
  "POST /demos/form/run",
  { body: Input },
  ({ body }) =>
    seq().let(() => observe(attempt(body), NOBODY)).return((run) => {
      const error = errorOf(run);
      return (
        <Form typed={body} issues={error?.issues ?? []}>
          <Report run={run} handlers={[`Words.handler(${body.language})`]}>
            {error && (
              <Pane title="The error tree">
                <pre
                  class="tree"
                  tabindex={0}
                  lang={PHRASES[body.language].tag}
                >{error.message}</pre>
              </Pane>
            )}
          </Report>
        </Form>
      );
    }),
);

export const signup: Demo = {
  id: "form",
  title: "A form, in three languages",
  summary: "One schema finds every mistake. Its messages are programs, so a handler words them.",
  glyph: [["Own", 0, 4], ["Own", 4, 8], ["Exception", 8, 12]],
  notes: (
    <ul>
      <li>Run it as it is. Each message appears beside its field, and in a tree of the schema.</li>
      <li>Switch the language. The schema is the same, and only the handler differs.</li>
      <li>Mend one field. Its message is never asked for, so it leaves the timeline.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/signup.ts" }],
  resting: defer(() => (
    <Form
      typed={{ language: "English", name: "Ada", email: "ada@", handle: "ada", age: "12" }}
      issues={[]}
    >
      <Waiting />
    </Form>
  )),
  routes: [run],
};
