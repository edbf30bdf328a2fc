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
  title: "The subset",
  lede:
    "Types can list only the effects that go through handlers. An optional deno lint plugin finds the ones that go around them.",
  sections: [{
    id: "why",
    title: "Why have one",
    prose: (
      <p>
        This function reads the clock, prints and throws, and its signature mentions none of it. A
        test cannot choose the time, and a recording of the request would not hold it.
      </p>
    ),
    code: { file: "setup/samples/plain.ts", names: ["discount"] },
  }, {
    id: "inside",
    title: "The same, inside the subset",
    prose: (
      <p>
        Code in the subset is expressions over constants. Ternaries and <code>gen</code>{" "}
        are allowed. All three effects are now in the type, and the caller says what time it is.
      </p>
    ),
    code: { file: "routes/learn/samples/subset.ts", names: ["discount", "atNoon"] },
    example: atNoon,
    demo: timeTravel,
  }, {
    id: "rules",
    title: "What it rules out",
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
          To use it, name your folders in a file like this one, and list the file under{" "}
          <code>lint.plugins</code> in <code>deno.json</code>. Turn off a single rule, such as{" "}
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
