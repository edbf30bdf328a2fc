import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
// Importing it has the compiler confirm that each directive is needed.
import "./fixtures/mistakes.ts";
import "./fixtures/sound.ts";

const DIRECTIVE = /\/\/ @ts-expect-error: (.*)/;

Deno.test("each mistake gets one compile error, of a few lines, that names what is missing", async () => {
  const source = await Deno.readTextFile(new URL("./fixtures/mistakes.ts", import.meta.url));
  const lines = source.split("\n");
  const file = await Deno.makeTempFile({ suffix: ".ts" });
  await Deno.writeTextFile(file, lines.map((line) => line.replace(DIRECTIVE, "")).join("\n"));
  const { stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["check", "--config", fileURLToPath(import.meta.resolve("../deno.json")), file],
    env: { NO_COLOR: "1" },
  }).output().finally(() => Deno.remove(file));

  const output = new TextDecoder().decode(stderr);
  const errors = [
    ...output.matchAll(/^TS\d+ \[ERROR\]: ([^]*?)\n.*\n *[~^]+\n +at .*:(\d+):\d+$/gm),
  ];
  const expected = lines.flatMap((line, index) => {
    const words = DIRECTIVE.exec(line)?.[1];
    return words === undefined ? [] : [{ words, line: index + 2 }];
  });
  assert(expected.length > 20);
  assert.deepEqual(
    errors.map(([, , line]) => Number(line)),
    expected.map(({ line }) => line),
    output,
  );
  errors.forEach(([, message], index) => {
    assert(message.includes(expected[index].words), message);
    assert(message.split("\n").length <= 6 && message.length < 1_200, message);
  });
});
