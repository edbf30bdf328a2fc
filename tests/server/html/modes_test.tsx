import { match } from "node:assert/strict";
import { fileURLToPath } from "node:url";

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

async function runUnderReactJsx(...args: string[]): Promise<string> {
  const [command, ...rest] = args;
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [command, "--no-check", "--config", here("react_jsx.json"), ...rest],
    env: { NO_COLOR: "1" },
  }).output();
  return new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
}

const compiled = String(() => <hr />);
if (import.meta.main) console.log(compiled);

Deno.test("the two configs really compile JSX in different ways", async () => {
  match(compiled, /_jsxTemplate\(/);
  match(await runUnderReactJsx("run", here("modes_test.tsx")), /_jsx\("hr"/);
});

Deno.test("every expected rendering holds under react-jsx too", async () => {
  const files = ["children_test.tsx", "attributes_test.tsx", "code_test.tsx"].map(here);
  match(await runUnderReactJsx("test", ...files), /^ok \| [1-9]\d* passed \| 0 failed/m);
});
