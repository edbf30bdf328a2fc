import { strictEqual as equal, throws } from "node:assert/strict";
import { excerpt } from "../../setup/excerpt.ts";

const SOURCE = `import {
  a,
} from "a";
import b from "b";

type One = 1;
type Two = 2;

/** Says why. */
export function three() {
  const inner = 1;

  return inner;
}

const four = [
  4,
];
`;

Deno.test("with no names, an excerpt is the whole file, less the imports that it does not use", () => {
  equal(excerpt(SOURCE, { file: "a.ts" }), SOURCE.slice(SOURCE.indexOf("type One")).trim());
});

Deno.test("a declaration comes whole, with its comment, whatever the line endings", () => {
  for (const source of [SOURCE, SOURCE.replaceAll("\n", "\r\n")]) {
    equal(
      excerpt(source, { file: "a.ts", names: ["three", "Two"] }),
      SOURCE.slice(SOURCE.indexOf("type Two"), SOURCE.indexOf("const four")).trim(),
    );
  }
});

Deno.test("an excerpt imports what its code uses, and not what a comment or a key mentions", () => {
  const source = `import { a, b as c, type D, e, f, g } from "a";\nimport h from "h";\n\n` +
    `// e\nconst one: D = { f: h.g, ...c("a") };\n`;
  equal(
    excerpt(source, { file: "a.ts" }).split("\n\n")[0],
    'import { b as c, type D } from "a";\nimport h from "h";',
  );
});

Deno.test("a name that is not declared at the top level is an error", () => {
  throws(
    () => excerpt(SOURCE, { file: "a.ts", names: ["inner"] }),
    /a.ts: it does not declare inner/,
  );
});
