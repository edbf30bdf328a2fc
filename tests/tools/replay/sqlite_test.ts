import { Sql } from "@typelang/core/sql";
import { replaysWithout } from "./accounts.ts";

Deno.test("a visit recorded on SQLite replays without the file, and holds no secret", async () => {
  const folder = await Deno.makeTempDir();
  await replaysWithout(
    () => Sql.sqlite(`${folder}/app.db`),
    () => Deno.remove(folder, { recursive: true }),
  );
});
