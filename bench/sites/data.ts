/** What every site answers from, and the parts of a site that no framework supplies. */

export const TIMEOUT_MS = 10_000;

const TASKS = Array.from({ length: 20 }, (_, id) => ({ id, title: `Task <${id}> & more` }));
export const tasksOf = (_user: string) => Promise.resolve(TASKS);

export const CREATE_TASKS = `create table if not exists tasks (
  id integer primary key, owner text not null, title text not null, priority integer not null)`;

export interface Fortune {
  readonly id: number;
  readonly message: string;
}

/** Twelve rows, with markup and Japanese among them, as TechEmpower's Fortunes has. */
export const FORTUNES: readonly string[] = [
  ...Array.from(
    { length: 10 },
    (_, n) => `${(n * 7) % 10} ships come in, and none goes out empty.`,
  ),
  "<script>alert(1)</script> is only text & stays so.",
  "千里の道も一歩から",
];

export function withExtraFortune(rows: readonly Fortune[]): Fortune[] {
  return [...rows, { id: 0, message: "One more, added for this request." }]
    .sort((a, b) => a.message < b.message ? -1 : 1);
}

/** The same driver and pool for every site. */
export async function openPool(folder: string) {
  const { default: pg } = await import("pg");
  const connectionString = Deno.readTextFileSync(`${folder}/postgres`);
  return new pg.Pool({ connectionString });
}

/** What typelang's `secureHeaders()` sends over HTTP. */
export const SECURE_HEADERS = {
  "content-security-policy":
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

/** What its `session()` adds to a signed-in visitor's page. */
export const PERSONAL_HEADERS = { "cache-control": "private, no-store", vary: "Cookie" };
