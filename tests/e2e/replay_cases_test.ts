/** Ordinary bugs in a new project: from the report's command, to a test that fails, to the fix. */
import { match, ok, strictEqual as equal } from "node:assert/strict";
import { freePort, launch, newProject } from "../support/project.ts";

const BUGS = `import { Async, defineInterface, op } from "@typelang/core";
import { json, problem, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";

const Prices = defineInterface("Prices", { of: op<(item: string) => string>() });
const table: Record<string, number> = { tea: 3 };
export const prices = Prices.handler({ of: (item) => table[item + "s"].toFixed(2) });

export class Money {
  constructor(readonly cents: number) {}
  format() {
    return \`\${this.cents} cents\`;
  }
}
const Till = defineInterface("Till", { total: op<() => Money>() });
export const till = Till.handler({ total: () => new Money(5) });

const trimmed = (value: unknown) => (value as string).trim();

export const bugs = [
  route("GET /misspelt", function* () {
    return json(yield* Sql.rows(sql\`select nmae from guests\`));
  }),
  route("GET /migration", function* () {
    return json(yield* Sql.rows(sql\`select * from gifts\`));
  }),
  route("GET /column", function* () {
    const rows = yield* Sql.rows(sql\`select name /* and */ from guests\`);
    return json(rows.map((row) => trimmed(row.message)));
  }),
  route("GET /where", function* () {
    const row = yield* Sql.first(sql\`select name from guests where message = \${"Ada"}\`);
    return json(trimmed(row!.name));
  }),
  route("GET /handler", function* () {
    return json(yield* Prices.of("tea"));
  }),
  route("GET /await", function* () {
    return json(yield* Async.await(() => Promise.resolve("{").then(JSON.parse)));
  }),
  route("GET /above", function* () {
    // First
    const rows = yield* Sql.rows(sql\`select message from guests\`);
    // Second
    return rows.length > 9 ? problem(404) : json(rows.map((row) => trimmed(row.mesage)));
  }),
  route("GET /early", function* () {
    // Guard
    return json(trimmed(0));
  }),
  route("GET /loop", function* () {
    const rows = yield* Sql.rows(sql\`select name from guests /* order */\`);
    return json(rows.map((row) => trimmed(row.nmea)));
  }),
  route("POST /keyed", () =>
    Sql.transaction(function* () {
      yield* Sql.run(sql\`update guests set message = 'Bye'\`);
      return json(trimmed(null));
    })),
  route("GET /class", function* () {
    const total = yield* Till.total();
    return json([total.format(), trimmed(undefined)]);
  }),
];
`;

Deno.test("the test that a report writes fails on its bug, and passes on the fix", async (t) => {
  using project = await newProject();
  project.write("routes/bugs.ts", BUGS);
  project.edit("main.ts", "routes: [", "routes: [...bugs, ");
  project.edit("main.ts", "handlers: [database", "handlers: [prices, till, database");
  project.write(
    "main.ts",
    `import { bugs, Money, prices, till } from "./routes/bugs.ts";
    export const classes = [Money];\n${project.read("main.ts")}`,
  );

  const commands = new Map<string, string[]>();
  {
    await using dev = launch(project.path, ["deno", "task", "dev"], { PORT: freePort() });
    const url = await dev.url();
    const body = new URLSearchParams({ name: "Ada", message: "Hello" });
    await (await fetch(url, { method: "POST", body })).text();
    for (const [, method, name] of BUGS.matchAll(/"(GET|POST) \/(\w+)"/g)) {
      const headers = { accept: "text/html", "idempotency-key": crypto.randomUUID() };
      const report = await fetch(`${url}/${name}`, { method, headers });
      const [command] = /deno task replay [^<]*/.exec(await report.text())!;
      commands.set(name, command.split(" "));
    }
  }
  const data = () => Deno.statSync(`${project.path}/data/app.db`).mtime!.getTime();
  const untouched = data();
  const fix = (from: string, to: string) => project.edit("routes/bugs.ts", from, to);
  const fileOf = (name: string) => commands.get(name)!.at(-1)!;
  const run = (name: string, ...flags: string[]) =>
    launch(project.path, ["deno", "task", "test", ...flags, fileOf(name)]).ended;
  const fails = async (name: string, why: RegExp) => {
    const { code, output } = await run(name, "--no-check");
    match(output, why);
    equal(code, 1);
  };
  const passes = async (name: string, ...flags: string[]) => {
    const { code, output } = await run(name, ...flags);
    equal(code, 0, output);
  };
  const bug = (name: string, why: RegExp, mend: () => void | Promise<void>, check = "--no-check") =>
    t.step(name, async () => {
      const { code, output } = await launch(project.path, commands.get(name)!).ended;
      match(output, /Wrote tests/);
      equal(code, 1);
      await fails(name, why);
      await mend();
      await passes(name, check);
    });
  const supply = (name: string, imports: string, from: string, to: string) => {
    project.edit(fileOf(name), from, to);
    project.write(fileOf(name), `${imports}\n${project.read(fileOf(name))}`);
  };

  const seed = (name: string) =>
    supply(
      name,
      'import { Sql, sql } from "@typelang/core/sql";',
      "handlers:",
      "seed: Sql.run(sql`insert into guests values ('Ada', 'Hi', current_timestamp)`), handlers:",
    );

  await bug("misspelt", /throws .*no such column: nmae/, () => fix("nmae", "name"));
  await bug("migration", /throws .*no such table: gifts/, () => {
    const gifts = '{ name: "gifts", up: sql`create table gifts (name text)` },';
    project.edit("migrations.ts", "\n];", `\n${gifts}\n];`);
  });
  await bug("column", /throws .*'trim'/, () => fix("/* and */", ", message"));
  await bug("where", /throws .*'name'/, async () => {
    fix("where message =", "where name =");
    await fails("where", /handlers answered Sql.first.*where name.*the option seed/);
    seed("where");
  }, "--check");
  await bug("handler", /Cannot tell.*Add a handler for Prices/, async () => {
    supply(
      "handler",
      'import { prices } from "../routes/bugs.ts";',
      "handlers: [",
      "handlers: [prices, ",
    );
    await fails("handler", /The request throws .*'toFixed'/);
    fix('item + "s"', "item");
  });
  await bug("await", /Cannot tell.*Add Async.live\(\)/, async () => {
    supply(
      "await",
      'import { Async } from "@typelang/core";',
      "handlers: [",
      "handlers: [Async.live(), ",
    );
    await fails("await", /The request throws SyntaxError/);
    fix('"{"', '"{}"');
  });
  await bug("above", /throws .*'trim'/, async () => {
    const query = "yield* Sql.first(sql`select name from guests`)";
    fix("// Second", `${query};`);
    await fails("above", /throws .*'trim'/);
    const guard = `if (!(${query})) return problem(404);`;
    fix("// First", guard);
    await fails("above", /Cannot tell.*ended in 404.*seed/);
    fix(guard, `${query};`);
    await fails("above", /throws .*'trim'/);
    fix("row.mesage", "row.message");
    seed("above");
  });
  await bug("early", /throws .*trim/, async () => {
    fix("// Guard", "if (!(yield* Sql.first(sql`select message from guests`))) return json([]);");
    await fails("early", /Cannot tell.*ended in 200.*found nothing for Sql.first.*the option seed/);
    seed("early");
    await fails("early", /throws .*trim/);
    fix("trimmed(0)", '""');
  });
  await bug("loop", /throws .*'trim'/, async () => {
    fix("/* order */", "order by name");
    await fails("loop", /Cannot tell.*ended in 200.*found nothing for Sql.rows.*the option seed/);
    seed("loop");
    await fails("loop", /throws .*'trim'/);
    fix("row.nmea", "row.name");
  });
  await bug("keyed", /throws .*'trim'/, () => fix("trimmed(null)", '""'));
  await bug("class", /throws .*'trim'/, () => fix("trimmed(undefined)", '""'));
  ok(data() === untouched, "A replay wrote to the app's database");
});
