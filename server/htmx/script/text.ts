/**
 * The script that browsers get. It is made of the source of the functions in this folder, so serving
 * it reads no file. Each may therefore use only its parameter and the browser's globals.
 */
import { delivery } from "./delivery.js";
import { entries } from "./entries.js";
import type { Messages } from "./messages.ts";
import { notice } from "./notice.js";
import { order } from "./order.js";
import { plainForms } from "./plain_forms.js";
import { presses } from "./presses.js";
import { start } from "./start.js";
import { streams } from "./streams.js";
import { typing } from "./typing.js";
import { unsent } from "./unsent.js";
import { user } from "./user.js";

/** Parts that listen to the same event hear it in this order. */
const PARTS = [
  notice,
  presses,
  user,
  delivery,
  unsent,
  order,
  typing,
  entries,
  streams,
  plainForms,
];

export function scriptText(messages: Messages): string {
  return `"use strict";\n(${start})([\n${PARTS.join(",\n\n")},\n], ${
    JSON.stringify(messages, null, 2)
  });\n`;
}
