/** How the end of a replay differs from the end of its recording. */
import { decodeBody } from "../format/decode.ts";
import { toBinary } from "../../../runtime/support.ts";
import { dataOf, type Fields, isTagged, utf8 } from "../format/encoded.ts";
import type { WholeRecording } from "../format/stored.ts";
import { coverage } from "./same.ts";

/** These follow from the time, the body or a secret. */
const VOLATILE =
  /^(?:date|etag|expires|last-modified|set-cookie|server-timing|content-(?:length|encoding))$/;

/** A phrase, or undefined if there is no difference. */
export function differenceOf(
  recording: WholeRecording,
  response: Response,
  bytes: Uint8Array,
  defects: readonly unknown[],
): string | undefined {
  const { status, headers, body } = recording.response;
  const covers = coverage(recording.redaction.standIns);
  const same = (recorded: string, now: string) => recorded === now || covers(recorded, now);
  if (response.status !== status) return `the status is ${response.status}, and was ${status}`;
  if (recording.failedAfterReply && defects.length === 0) return "the later work no longer fails";

  const error = dataOf(recording.error ?? null);
  const message = isTagged(error) && error.$ === "Error" && (error.v as Fields).message;
  const thrown = defects.flatMap((each) => [Object(each).message, Object(each).cause?.message]);
  if (typeof message === "string" && defects.length > 0) {
    if (!thrown.some((each) => same(message, `${each}`))) return "the error differs";
  }
  const recorded = decodeBody(body, () => {});
  if (recorded instanceof Uint8Array && recording.request.method !== "HEAD") {
    const text = (bytes: Uint8Array) => utf8(bytes) ?? toBinary(bytes);
    if (!same(text(recorded), text(bytes))) return "the body differs";
  }
  if (body === null && bytes.length > 0) return "the body differs";
  const [header] =
    headers.find(([name, value]) =>
      !VOLATILE.test(name) && !same(value, response.headers.get(name) ?? "")
    ) ?? [];
  return header && `the header "${header}" differs`;
}
