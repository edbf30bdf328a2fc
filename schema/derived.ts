/** Structs that are made from the fields of another. */
import type { Capability } from "../runtime/mod.ts";
import { OptionalField, Struct } from "./composites.ts";
import { preview } from "./preview.ts";
import { compiled } from "./schema.ts";
import type { Fields, Optional, Struct as StructSchema } from "./types.ts";

/**
 * A struct whose fields may all be absent. Defaults are dropped, so an update that leaves a field
 * out does not reset it. Add checks of the whole struct afterwards.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Task = Schema.Struct({ title: Schema.String, due: Schema.nullable(Schema.DateOnly) });
 * const TaskChange = Schema.partial(Task);
 * ```
 */
export function partial<F extends Fields>(
  struct: StructSchema<F, Capability>,
): StructSchema<{ readonly [K in keyof F]: Optional<F[K]["Type"], F[K]["~needs"], false> }> {
  return derive(
    struct,
    "make a partial struct",
    [],
    (_, field) =>
      new OptionalField(
        field instanceof OptionalField ? field.schema : compiled(field, "make a field"),
        undefined,
      ),
  );
}

/**
 * A struct with only the named fields. Add checks of the whole struct afterwards.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const User = Schema.Struct({ id: Schema.Number, name: Schema.String, hash: Schema.String });
 * const Profile = Schema.pick(User, "id", "name");
 * ```
 */
export function pick<F extends Fields, K extends keyof F & string>(
  struct: StructSchema<F, Capability>,
  ...keys: readonly K[]
): StructSchema<Pick<F, K>> {
  return derive(struct, "pick fields", keys, (named, field) => named ? field : undefined);
}

/**
 * A struct without the named fields. Add checks of the whole struct afterwards.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const User = Schema.Struct({ id: Schema.Number, name: Schema.String });
 * const NewUser = Schema.omit(User, "id");
 * ```
 */
export function omit<F extends Fields, K extends keyof F & string>(
  struct: StructSchema<F, Capability>,
  ...keys: readonly K[]
): StructSchema<Omit<F, K>> {
  return derive(struct, "omit fields", keys, (named, field) => named ? undefined : field);
}

/** `change` gives each field as it should be, or undefined to leave it out. */
function derive<S>(
  struct: { readonly fields: Fields },
  action: string,
  keys: readonly string[],
  change: (named: boolean, field: unknown) => unknown,
): S {
  const { node } = compiled(struct, action);
  if (node.kind !== "struct") {
    throw new TypeError(`Cannot ${action}: the schema is not a struct; add any checks afterwards`);
  }
  const stray = keys.find((key) => !Object.hasOwn(struct.fields, key));
  if (stray !== undefined) {
    throw new TypeError(`Cannot ${action}: the struct has no field ${preview(stray)}`);
  }
  const fields = Object.entries(struct.fields)
    .map(([key, field]) => [key, change(keys.includes(key), field)])
    .filter(([, field]) => field !== undefined);
  // The old name and messages describe other fields, but what was secret still is.
  return Struct(Object.fromEntries(fields)).annotate({ secret: node.annotations.secret }) as S;
}
