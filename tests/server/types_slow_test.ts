import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import "./mistakes.ts";
import "./sound.ts";

const mistakes = new URL("./mistakes.ts", import.meta.url);

Deno.test("each mistake fails to compile with a short message that names it", async () => {
  const source = await Deno.readTextFile(mistakes);
  const wanted = [...source.matchAll(/@ts-expect-error: (.*)/g)].map(([, words]) => words);
  const folder = await Deno.makeTempDir();
  try {
    const copy = `${folder}/mistakes.ts`;
    await Deno.writeTextFile(copy, source.replace(/@ts-expect-error.*/g, ""));
    const config = fileURLToPath(new URL("../deno.json", import.meta.url));
    const { stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["check", "--quiet", "--config", config, copy],
      env: { NO_COLOR: "1" },
    }).output();
    // Each message is followed by the line at fault, which must not be what matches.
    const messages = new TextDecoder().decode(stderr).split(/^(?=TS\d+ \[ERROR\])/m)
      .filter((report) => report.includes("/mistakes.ts:"))
      .map((report) => report.split(/\n.*\n *[~^]+\n/)[0]);
    assert.equal(messages.length, wanted.length, messages.join("\n"));
    for (const [index, message] of messages.entries()) {
      assert.ok(message.includes(wanted[index]), `${wanted[index]} is not in:\n${message}`);
      assert.ok(message.split("\n").length <= 6 && message.length < 1_000, message);
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
