/** The source of a test that replays one recording. */
import type { WholeRecording } from "../format/stored.ts";
import type { Replayed } from "./replay.ts";
import { requestLine } from "./summary.ts";

const LONGEST_BODY = 2000;

/**
 * While the request still ends in a 5xx the test asks only that it stop doing so. Once it is
 * mended, the test holds it to today's response. The recording is copied in, since a capped folder
 * will drop the file.
 */
export function regressionTest(
  recording: WholeRecording,
  { response: { status }, divergence, defects, stoppedAt }: Replayed,
  body: string,
  app: { readonly name: "default" | "app"; readonly from: string },
): string {
  const quote = JSON.stringify;
  const broken = status >= 500 || defects.length > 0 || stoppedAt !== undefined;
  const title = `${requestLine(recording)} ${broken ? "does not fail" : `answers ${status}`}`;
  const checks = [
    divergence?.kind === "unkept"
      ? 'assert.equal(divergence?.kind ?? "unkept", "unkept", divergence?.message);'
      : "assert.equal(divergence?.message, undefined);",
    "assert.deepEqual(defects, []);",
    broken
      ? "assert.ok(response.status < 500, `The status is ${response.status}`);"
      : `assert.equal(response.status, ${status});`,
    ...broken || body.length > LONGEST_BODY
      ? []
      : [`assert.equal(await response.text(), ${quote(body)});`],
  ];
  return [
    'import assert from "node:assert/strict";',
    'import { replay } from "@typelang/core/replay";',
    `import ${app.name === "app" ? "{ app }" : "app"} from ${quote(app.from)};`,
    "",
    `Deno.test(${quote(title)}, async () => {`,
    "  // Getting past the recorded failure passes. To test what comes after it, list handlers here.",
    "  const { response, divergence, defects } = await replay(app, RECORDING, { handlers: [] });",
    ...checks.map((line) => `  ${line}`),
    "});",
    "",
    "const RECORDING = String.raw`" +
    quote(recording, null, 2).replaceAll("`", "\\u0060").replaceAll("${", "$\\u007b") + "`;",
    "",
  ].join("\n");
}
