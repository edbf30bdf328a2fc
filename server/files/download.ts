import { disposition } from "../reply/disposition.ts";
import { escapeForHtmx } from "../reply/inert.ts";
import { Draft, type Recipient, type Reply } from "../reply/reply.ts";
import { mediaTypeOf, UNKNOWN_TYPE } from "./media_types.ts";
import { TEXT } from "../reply/makers.ts";
import { outsideHtmx, unlessPage } from "./boosted.ts";

/** Types that run scripts when they are shown, which a name alone must not bring about. */
const ACTIVE = /html|xml|javascript/;

/**
 * Has the browser save a reply as a file called `name`, which may be any text. Plain `text` and
 * `bytes` get their type from the name's extension. An error or a redirect is left as it is.
 * Slashes and control characters in the name become `_`.
 *
 * ```ts
 * import { download, route, text } from "@typelang/core/server";
 *
 * const sales = route("GET /sales", () => download(text("day,total\n1,12\n"), "売上.csv"));
 * ```
 */
export function download<Data>(reply: Reply<Data>, name: string, { inline = false }: {
  /**
   * Shows the file in the browser, if it can be shown. The name is used when it is saved. A name
   * then never makes it HTML, SVG or a script, so an upload cannot run code that way.
   */
  readonly inline?: boolean;
} = {}): Reply<Data> {
  if (!(reply instanceof Draft)) {
    const remedy = "pass a reply such as text() or bytes(), and run file() with yield* first";
    throw new TypeError(`Cannot make the download ${JSON.stringify(name)}: ${remedy}`);
  }
  const named = (reply: Draft) => {
    if (reply.status >= 300) return reply;
    const [own, byName] = [reply.header("content-type"), mediaTypeOf(name)];
    const retyped = (own === TEXT || own === UNKNOWN_TYPE) && byName !== UNKNOWN_TYPE &&
      !(inline && ACTIVE.test(byName));
    return reply.withHeaders({
      "content-disposition": disposition(inline ? "inline" : "attachment", name),
      "content-type": retyped ? byName : undefined,
      "x-content-type-options": "nosniff",
    });
  };
  const { adapt } = reply.extras;
  // A file keeps its bytes, whoever asks for it.
  const whole = adapt === undefined || adapt === unlessPage ||
    adapt === escapeForHtmx && reply.status < 300;
  const finish = (given: Draft, to: Recipient) =>
    outsideHtmx(whole ? given : named(adapt(given, to)), to);
  return (whole ? named(reply) : reply).withExtras({ adapt: finish });
}
