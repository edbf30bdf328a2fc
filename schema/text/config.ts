import {
  chain,
  control,
  inNoTime,
  operation,
  type Operations,
  toHandler,
} from "../../runtime/kernel.ts";
import type { Capability, Handler, Program } from "../../runtime/mod.ts";
import type { StandardSchema } from "./standard.ts";

/** The need to read settings. Its name leaves `"Config"` free for a capability of your own. */
export type Config = Capability<"typelang/Config">;

const capability = "typelang/Config";
const read = operation(capability, "read", false, "local");

type Reader = typeof import("./settings.ts");

/** Loaded by the first read, so that a program with no settings does not pay for it at start-up. */
let reader: Reader | undefined;
const load = async () => reader = await import("./settings.ts");
const loaded = control(() => reader ?? inNoTime(control((fiber) => fiber.await(load()))));

function reading(variable: (name: string) => string | undefined): Handler<Config> {
  const operations = {
    read: (schema: () => StandardSchema) =>
      chain(loaded, ({ readSettings }: Reader) => readSettings(schema(), variable)),
  };
  return toHandler({ capability, operations: operations as Operations });
}

/**
 * Settings, read from environment variables through a schema.
 *
 * ```ts
 * import { Config, stack } from "@typelang/core";
 * import { Schema } from "@typelang/core/schema";
 *
 * const Settings = Schema.Struct({ PORT: Schema.Number, API_KEY: Schema.Secret });
 * const inTest = Config.from({ PORT: "8080", API_KEY: "test" });
 * const { PORT } = await stack(inTest).run(Config.read(Settings)); // 8080
 * ```
 */
export const Config: {
  readonly spec: Config;
  /**
   * Reads the variables that an object schema names, and no others. Bad settings are one defect,
   * whose message names them all and quotes none. A schema whose fields cannot be seen gets each
   * variable as text when it asks for it.
   */
  read<A>(schema: StandardSchema<A>): Program<A, Config>;
  /** Reads the environment of the process. */
  live(): Handler<Config>;
  /** Reads `variables` in place of the environment. */
  from(variables: Readonly<Record<string, string | undefined>>): Handler<Config>;
} = {
  spec: { capability } as Config,
  // Behind a function, the insides of the schema stay out of recordings.
  read: (schema) => read(() => schema),
  live: () => reading((name) => Deno.env.get(name)),
  from: (variables) =>
    reading((name) => Object.hasOwn(variables, name) ? variables[name]?.toString() : undefined),
};
