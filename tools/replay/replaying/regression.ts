/** The source of a test that replays one recording. */
import type { WholeRecording } from "../format/stored.ts";
import type { Replayed } from "./replay.ts";
import { requestLine } from "./summary.ts";

const LONGEST_BODY = 2000;

/** What the app's module exports, and the specifier by which the test imports it. */
interface AppModule {
  readonly name: "default" | "app";
  readonly from: string;
  readonly hasClasses: boolean;
  readonly hasHandlers: boolean;
}

/**
 * While the request fails, the test asks only that it stop doing so. Once it is mended, the test
 * holds it to today's response. The recording is copied in, since a capped folder will drop the file.
 */
export function regressionTest(
  recording: WholeRecording,
  { response: { status }, failure }: Replayed,
  body: string,
  app: AppModule,
): string {
  const quote = JSON.stringify;
  const title = `${requestLine(recording)} ${failure ? "does not fail" : `answers ${status}`}`;
  const checksBody = failure === undefined && body.length <= LONGEST_BODY;
  const imported = [
    app.name === "app" ? "app" : "default as app",
    ...app.hasClasses ? ["classes"] : [],
    ...app.hasHandlers ? ["testHandlers"] : [],
  ];
  return [
    'import assert from "node:assert/strict";',
    'import { replay } from "@typelang/core/replay";',
    `import { ${imported.join(", ")} } from ${quote(app.from)};`,
    "",
    `Deno.test(${quote(title)}, async () => {`,
    `  const { failure${checksBody ? ", response" : ""} } = await replay(app, RECORDING, {`,
    "    // These answer each step that differs from the recording, is new or threw. They really run.",
    `    handlers: [${app.hasHandlers ? "...testHandlers" : ""}],`,
    ...app.hasClasses ? ["    classes,"] : [],
    ...failure ? [] : [`    status: ${status},`],
    "  });",
    "  assert.ifError(failure);",
    ...checksBody ? [`  assert.equal(await response.text(), ${quote(body)});`] : [],
    "});",
    "",
    "const RECORDING = String.raw`" +
    quote(recording, null, 2).replaceAll("`", "\\u0060").replaceAll("${", "$\\u007b") + "`;",
    "",
  ].join("\n");
}
