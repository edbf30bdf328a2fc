import { Table } from "../../partials/table.tsx";
import { timeTravel } from "../demos/time_travel.tsx";
import type { Guide } from "./guide.ts";
import { atNoon } from "./samples/subset.ts";

const RULES = [
  ["`class` and `this`", "data, functions and `defineInterface()`"],
  ["`let`, `var`, `=`, `++`, `--`, `delete`", "`const`, a new value, or `State`"],
  ["`push`, `sort` and other mutating methods", "spread, `toSorted()`, `with()`"],
  ["`if` and `switch`", "a ternary, `match()` or `when()`"],
  ["loops", "`map()`, `reduce()` or `par.map()`"],
  ["`try` and `throw`", "`catchTag()` and `Exception.fail()`"],
  ["enums, namespaces, decorators", "unions, modules, functions"],
  ["`await` and timers", "`Async`"],
  ["`fetch`", "`Http`"],
  ["`console`", "`Console`"],
  ["`Date.now()` and `new Date()`", "`Async.now()`"],
  ["`Math.random()`", "`Random`"],
  ["`Deno.*`", "a capability of your own"],
];

export const subset: Guide = {
  id: "subset",
  title: "Lint and the subset",
  manual: "subset",
  lede:
    "A deno lint plugin finds the mistakes that types cannot. Use its recommended preset in every app, and the stricter subset if you like the style.",
  sections: [{
    id: "recommended",
    title: "Start with the recommended preset",
    prose: (
      <p>
        Put this in <code>lint.ts</code>, and list that file under <code>lint.plugins</code> in{" "}
        <code>deno.json</code>. A project from <code>deno task init</code>{" "}
        has it already. It has only the rules that find bugs, and leaves{" "}
        <code>if</code>, loops and classes alone.
      </p>
    ),
    code: { file: "setup/samples/recommended.ts" },
  }, {
    id: "unrun",
    title: "It finds a forgotten yield*",
    prose: (
      <p>
        Calling an operation only describes it. This guard compiles and never refuses anyone,
        because a program always counts as true. The rule <code>no-unrun-program</code> reports it.
      </p>
    ),
    code: { file: "setup/samples/forgotten.txt", as: "admin.ts" },
  }, {
    id: "why",
    title: "It finds effects that go around handlers",
    prose: (
      <p>
        This function reads the clock, prints and throws, and its signature mentions none of it. A
        test cannot choose the time, and a recording of the request would not hold it. In{" "}
        <code>routes/</code> and{" "}
        <code>partials/</code>, the preset reports the clock and the printing.
      </p>
    ),
    code: { file: "setup/samples/plain.ts", names: ["discount"] },
  }, {
    id: "inside",
    title: "The same, inside the subset",
    prose: (
      <p>
        The subset is a stricter preset, in which code is expressions over constants. Ternaries and
        {" "}
        <code>gen</code>{" "}
        are allowed. All three effects are now in the type, and the caller says what time it is.
      </p>
    ),
    code: { file: "routes/learn/samples/subset.ts", names: ["discount", "atNoon"] },
    example: atNoon,
    demo: timeTravel,
  }, {
    id: "rules",
    title: "What the subset rules out",
    prose: (
      <>
        <p>The plugin reads the syntax tree, and each finding says what to write instead.</p>
        <Table head={["Not allowed", "Write instead"]} rows={RULES} />
      </>
    ),
  }, {
    id: "where",
    title: "Where it applies",
    prose: (
      <>
        <p>
          On this site it covers all of <code>routes/</code> and{" "}
          <code>partials/</code>, with no ignore comments.
        </p>
        <p class="notice">
          The framework's interior and live handlers stand outside the subset. They use classes,
          loops and mutation, since they are where side effects really happen.
        </p>
        <p>
          To use it, write <code>lint.ts</code>{" "}
          like this, with your own folders. Turn off a single rule, such as{" "}
          <code>typelang/no-if</code>, under <code>lint.rules.exclude</code>.
        </p>
      </>
    ),
    code: { file: "setup/samples/lint.ts" },
    after: (
      <p>
        It catches mistakes, and is not a sandbox. It reads one file at a time, so a function
        imported from outside your folders can still do anything.
      </p>
    ),
  }],
};
