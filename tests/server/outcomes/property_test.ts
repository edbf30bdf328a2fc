import { Sql } from "@typelang/core/sql";
import { keepsOutcomeRules } from "./rules.ts";

Deno.test("the rules of a request's outcome hold on SQLite, under any stack and any ending", () =>
  keepsOutcomeRules(Sql.sqlite(":memory:"), "sqlite", 600));
