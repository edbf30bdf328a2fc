/** What Deno's own tools say about the app's source. */

export interface Graph {
  /** The file URLs of the app's modules, outside npm packages. */
  readonly files: readonly string[];
  /** Why the app could not load, such as a syntax error. It is empty if nothing is wrong. */
  readonly errors: string;
}

interface Module {
  readonly specifier: string;
  readonly error?: string;
  readonly dependencies?: readonly {
    readonly isDynamic?: boolean;
    readonly code?: { readonly specifier?: string; readonly error?: string };
  }[];
}

async function deno(args: readonly string[], signal: AbortSignal) {
  const env = { NO_COLOR: "1", RUST_BACKTRACE: "0", RUST_LIB_BACKTRACE: "0" };
  const command = new Deno.Command(Deno.execPath(), {
    args: [...args],
    env,
    signal,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  });
  const { success, stdout, stderr } = await command.spawn().output();
  const [out, said] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  const errors = said.replace(
    /^(?:(?:Check|Download|Initialize) .*|error: Type checking.*)$/gm,
    "",
  );
  return { success, out, errors: success ? "" : errors.trim() };
}

/** `target` is the main module, after any flags that say how to resolve its imports. */
export async function readGraph(target: readonly string[], signal: AbortSignal): Promise<Graph> {
  const { success, out, errors } = await deno(["info", "--json", ...target], signal);
  if (!success) return { files: [], errors };
  const { roots, modules }: { roots: string[]; modules: Module[] } = JSON.parse(out);
  const named = new Map(modules.map((module) => [module.specifier, module]));
  // A fault in a dynamic import, or in one of types alone, does not keep the app from starting.
  const loaded = new Set(roots);
  const faults = new Set<string | undefined>();
  for (const specifier of loaded) {
    const { error, dependencies = [] } = named.get(specifier) ?? {};
    faults.add(error);
    for (const { code } of dependencies.filter(({ isDynamic }) => !isDynamic)) {
      faults.add(code?.error && `${code.error}\n    at ${specifier}`);
      if (code?.specifier !== undefined) loaded.add(code.specifier);
    }
  }
  return {
    files: [...named.keys()].filter((url) => /^file:(?!.*\/node_modules\/)/.test(url)),
    errors: [...faults].filter(Boolean).join("\n\n"),
  };
}

/** The compiler's errors, or nothing. */
export async function typeErrors(target: readonly string[], signal: AbortSignal): Promise<string> {
  return (await deno(["check", ...target], signal)).errors;
}
