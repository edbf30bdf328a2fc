import { Jobs } from "@typelang/core/jobs";
import { Sql } from "@typelang/core/sql";
import { workflowContract } from "./contract.ts";

Deno.test("workflows keep their contract on SQLite", async (t) => {
  const folder = await Deno.makeTempDir();
  try {
    await workflowContract(t, () => [Sql.sqlite(`${folder}/app.db`), Jobs.sqlite()]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
