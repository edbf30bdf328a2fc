import { REDACTED } from "../../runtime/support.ts";
import { FILL_IN, NOT_ACCEPTED } from "../../schema/advice.ts";
import { valueAt } from "../../schema/text/own.ts";
import { isSecretName, shorten } from "../../schema/preview.ts";
import { keyLabel, type Leaf, pathKey, type Report } from "../../schema/report.ts";
import { pathOf, type StandardIssue } from "../../schema/text/standard.ts";

/** How Zod, Valibot and Effect word a missing value or a wrong type, unless they were told how. */
const WRONG_TYPE =
  /^(?:Invalid (?:input|type|key): [Ee]xpected |(?:Invalid input|Missing key|Expected (?:number|boolean))$)/;

/** Another library's issues as a report of ours. Its messages may quote the input at any length. */
export function foreignReport(
  issues: readonly StandardIssue[],
  input: unknown,
  maxIssues: number,
): Report {
  const leaves = issues.slice(0, maxIssues).map((issue): Leaf => {
    const keys = pathOf(issue);
    const path = keys.map(pathKey);
    const secret = path.some(isSecretName) ? keys.reduce(valueAt, input) : undefined;
    const advice = keys.reduce(valueAt, input) === undefined ? FILL_IN : NOT_ACCEPTED;
    const message = shorten(without(secret, issue.message), 200);
    return { path, message, advice: WRONG_TYPE.test(message) ? advice : undefined };
  });
  const children = leaves.map((leaf) =>
    leaf.path.length === 0 ? leaf : { label: leaf.path.map(keyLabel).join(""), children: [leaf] }
  );
  return { leaves, tree: { label: "Standard Schema", children } };
}

function without(secret: unknown, message: string): string {
  if (typeof secret !== "string" && typeof secret !== "number") return message;
  const unquoted = message.replaceAll(`"${secret}"`, REDACTED)
    .replaceAll(JSON.stringify(String(secret)), REDACTED);
  // Bare, a very short value is more likely to be a piece of the message's own words.
  return String(secret).length < 4 ? unquoted : unquoted.replaceAll(String(secret), REDACTED);
}
