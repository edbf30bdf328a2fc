import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { Guest, site } from "../support/site.ts";

const app = site({ TYPELANG_RATE_LIMIT: "10000" });

/** Charges, refunds, seats, tickets and the outcome: of the plain checkout, then of the workflow. */
async function books(crash: string, ticket: string): Promise<string[]> {
  const { markup } = await new Guest().run(app, "crash", { crash, ticket });
  const cells = [...markup.matchAll(/<td>(?:<span[^>]*>)?([^<]*)/g)].slice(2, 12);
  return [0, 1].map((side) => cells.filter((_, at) => at % 2 === side).map(([, c]) => c).join(" "));
}

const [SOLD, UNDONE] = ["1 0 1 1 Sold", "1 1 0 0 Undone"];
const UNDELIVERED = "1 0 1 0 Paid, no ticket";
const PLAIN = [
  ["hold", "issued", "0 0 1 0 Seat blocked"],
  ["charge", "issued", UNDELIVERED],
  ["ticket", "issued", SOLD],
  ["refund", "issued", SOLD],
  ["none", "issued", SOLD],
  ["hold", "refused", "0 0 1 0 Seat blocked"],
  ["charge", "refused", UNDELIVERED],
  ["ticket", "refused", UNDELIVERED],
  ["refund", "refused", "1 1 1 0 Seat blocked"],
  ["none", "refused", UNDONE],
];

Deno.test("at every crash the workflow sells or undoes, for visitors who come at once", async () => {
  deepEqual(
    await Promise.all(PLAIN.map(([crash, ticket]) => books(crash, ticket))),
    PLAIN.map(([, ticket, plain]) => [plain, ticket === "issued" ? SOLD : UNDONE]),
  );
});

Deno.test("the workflow repeats only the step that the crash cut off", async () => {
  const { text } = await new Guest().run(app, "crash", { crash: "charge" });
  match(text, /Calls hold, charge ?, crash hold, charge ?, crash ?, charge, ticket Charges/);
});

Deno.test("the home page's checkout is crashed where it stands, with or without htmx", async () => {
  const { text } = await new Guest().part(app, "/checkout", { crash: "hold" });
  match(text, /^ The books .* Outcome Seat blocked Sold $/);
  const init = { method: "POST", body: new URLSearchParams({ crash: "hold" }) };
  const { markup } = await new Guest().send(app, "/checkout", init);
  match(markup, /<h1.*value="hold" checked.*id="books".*Seat blocked/s);
  equal((await new Guest().part(app, "/checkout", { crash: "later" })).status, 422);
  equal((await new Guest().send(app, "/checkout")).headers.get("location"), "/");
});
