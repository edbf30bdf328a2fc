/** What the scenarios for single features send, and what their servers answer from. */

/**
 * As rows are when they come from a database. V8 keeps a string that was joined in two pieces, and
 * writes it a third slower or not, by when its first garbage collection happened to fall.
 */
const loaded = <T>(rows: T): T => JSON.parse(JSON.stringify(rows));

export const PEOPLE = loaded(Array.from({ length: 1_000 }, (_, id) => ({
  id,
  name: `Customer ${id}`,
  email: `customer${id}@example.com`,
  active: id % 3 > 0,
  tags: ["retail", `region${id % 7}`],
})));

/** The same people, with a field that the response schema leaves out. */
export const ACCOUNTS = loaded(
  PEOPLE.map((person) => ({ ...person, passwordHash: `hash${person.id}` })),
);

/** Nested, with accents, nulls, markup and empty objects, each of which has a cost of its own. */
export const ORDERS = loaded(
  PEOPLE.slice(0, 50).map(({ id }) => ({
    id,
    customer: { name: `Zoë ${id}`, city: "Köln" },
    note: id % 2 === 0 ? null : "Leave it <here> & ring",
    lines: [1, 2, 3, 4].map((count) => ({ sku: `SKU-${id}-${count}`, count, price: count * 2.5 })),
    options: id % 5 === 0 ? {} : { gift: true },
  })),
);

export const LARGE_FILE = "static/large.css";

export const LINES = PEOPLE.map(({ id, name, email }) => `${id},${name},${email}\n`);
export const EVENTS = PEOPLE.slice(0, 100).map(({ name }) => name);

/** A form of 100 rows, each with two fields. */
export const ORDER_FORM = String(
  new URLSearchParams(
    PEOPLE.slice(0, 100).flatMap(({ id, name }) => [[`name${id}`, name], [`count${id}`, `${id}`]]),
  ),
);

/** The fields of `ORDER_FORM`, each with the schema for its kind. */
export function orderFields<Text, Count>(text: Text, count: Count): Record<string, Text | Count> {
  const names = [...new URLSearchParams(ORDER_FORM).keys()];
  return Object.fromEntries(names.map((name) => [name, name.startsWith("name") ? text : count]));
}

export const BOUNDARY = "----WebKitFormBoundary7MA4YWxkTrZu0gW";

/** A multipart form with a title, and a file of about `size` bytes in lines of 64. */
export function uploadOf(size: number): string {
  return [
    `--${BOUNDARY}`,
    'Content-Disposition: form-data; name="title"',
    "",
    "Holiday",
    `--${BOUNDARY}`,
    'Content-Disposition: form-data; name="file"; filename="notes.txt"',
    "Content-Type: text/plain",
    "",
    `${"0123456789abcdef".repeat(4).slice(1)}\n`.repeat(size / 64),
    `--${BOUNDARY}--`,
    "",
  ].join("\r\n");
}

/** The address of a server that the benchmark has started beside the two that race. */
export const addressOf = (folder: string, name: "upstream" | "redis"): string =>
  Deno.readTextFileSync(`${folder}/${name}`);
