import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { recommended } from "@typelang/core/lint";

const plugin = recommended();

export const IMPORTS = `
  import { Async, Config, Console, defer, defineInterface, type Eff, ensuring, Exception, fn, gen, Http,
    Log, match, op, par, pipe, type Program, Resource, Semaphore, seq, stack, Stream, Trace, uninterruptible,
  } from "@typelang/core";
  import { afterReply, type Context, layout, middleware, route, websocket } from "@typelang/core/server";
  import { defineSession, Identity, signedCookies } from "@typelang/core/middleware";
  import { Schema } from "@typelang/core/schema";
  import { Store, topic } from "@typelang/core/store";
  import { Sql, sql } from "@typelang/core/sql";
  import { job } from "@typelang/core/jobs";
`;

export const PRELUDE = `${IMPORTS}
  const Door = defineInterface("Door", { isOpen: op<() => boolean>(), ring: op<(n: number) => void>() });
`;

export const inGenerator = (body: string) => `run(gen(function* () { ${body} }));`;

export function unrun(source: string, file = "/app/a.tsx"): Deno.lint.Diagnostic[] {
  return Deno.lint.runPlugin(plugin, file, source)
    .filter(({ id }) => id === "typelang/no-unrun-program");
}

/** Asserts that each source, after the prelude, gets `count` findings. */
export function finds(count: number, ...sources: string[]): void {
  deepEqual(sources.filter((source) => unrun(PRELUDE + source).length !== count), []);
}
