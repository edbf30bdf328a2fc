import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** A folder may import only the folders before it. */
const FRAMEWORK = [
  "runtime",
  "schema",
  "mod.ts",
  "storage",
  "server",
  "middleware",
  "tools",
];
const SHOWCASE = ["partials", "routes", "setup", "main.ts"];

const { name, exports, publish } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
const EXPORT_NAMES = Object.keys(exports).map((subpath) => name + subpath.slice(1));

interface Import {
  readonly file: string;
  readonly specifier: string;
  /** The file that a relative specifier names, from the root. */
  readonly target: string | undefined;
}

function sourceFiles(...places: string[]): string[] {
  return places.filter((place) => existsSync(join(ROOT, place))).flatMap((place) => {
    if (Deno.statSync(join(ROOT, place)).isFile) return /\.[jt]sx?$/.test(place) ? [place] : [];
    const entries = readdirSync(join(ROOT, place)).filter((entry) => entry !== "node_modules");
    return sourceFiles(...entries.map((entry) => `${place}/${entry}`));
  });
}

/** Reads the syntax tree, so that examples in comments and strings do not count. */
function specifiersIn(file: string, source: string): string[] {
  const found: string[] = [];
  const collect = (node: Deno.lint.Node | null) => {
    if (node?.type === "Literal") found.push(String(node.value));
    else if (node) found.push("(computed)");
  };
  const create = (): Deno.lint.LintVisitor => ({
    ImportDeclaration: (node) => collect(node.source),
    ImportExpression: (node) => collect(node.source),
    ExportAllDeclaration: (node) => collect(node.source),
    ExportNamedDeclaration: (node) => collect(node.source),
    TSImportType: ({ argument }) =>
      collect(argument.type === "TSLiteralType" ? argument.literal : argument),
  });
  Deno.lint.runPlugin({ name: "layout", rules: { imports: { create } } }, file, source);
  return found;
}

const read = (file: string) => Deno.readTextFileSync(join(ROOT, file));
const topOf = (path: string) => path.split("/")[0];
const show = ({ file, specifier }: Import) => `${file} imports ${specifier}`;

function importsOf(...places: string[]): Import[] {
  return sourceFiles(...places).flatMap((file) =>
    specifiersIn(file, read(file)).map((specifier) => ({
      file,
      specifier,
      target: specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined,
    }))
  );
}

function pointsUp(order: readonly string[], { file, target }: Import): boolean {
  return order.slice(0, order.indexOf(topOf(file)) + 1).includes(topOf(target ?? ""));
}

const frameworkImports = importsOf(...FRAMEWORK);

Deno.test("every form of import is seen, and mentions of one are not", () => {
  const source = `import "a"; import type { B } from "b"; export * from "c"; export { d } from "d";
    await import("e"); type F = import("f").F; import(g); /* import "h" */ export const i = 'import "i"';`;
  deepEqual(specifiersIn("a.ts", source), ["a", "b", "c", "d", "e", "f", "(computed)"]);
});

Deno.test("every export is in the framework's folders, and no other folder is published", () => {
  const folders = Object.values<string>(exports).map((entry) => topOf(posix.normalize(entry)));
  deepEqual(folders.filter((folder) => !FRAMEWORK.includes(folder)), []);
  deepEqual(publish.include.slice(0, -3).toSorted(), FRAMEWORK.toSorted());
});

Deno.test("framework imports point up the folder list only", () => {
  const relative = frameworkImports.filter(({ target }) => target !== undefined);
  ok(relative.length > 0);
  deepEqual(relative.filter((entry) => !pointsUp(FRAMEWORK, entry)).map(show), []);
});

Deno.test("other folders reach the runtime through its three modules", () => {
  const inward = frameworkImports.filter(({ file, target }) =>
    topOf(file) !== "runtime" && topOf(target ?? "") === "runtime"
  );
  ok(inward.length > 0);
  const doors = ["runtime/mod.ts", "runtime/kernel.ts", "runtime/support.ts"];
  deepEqual(inward.filter(({ target }) => !doors.includes(target!)).map(show), []);
});

Deno.test("the kernel has one way in: nothing that support.ts loads reaches it", () => {
  const loadedBy = (file: string, seen = new Set<string>()): Set<string> => {
    const source = read(file).replace(
      /^(?:import|export) type [^;]*;/gm,
      (line) => /from "/.test(line) ? "" : line,
    );
    for (const specifier of specifiersIn(file, source)) {
      const target = posix.join(posix.dirname(file), specifier);
      if (!seen.has(target)) loadedBy(target, seen.add(target));
    }
    return seen;
  };
  ok([...loadedBy("runtime/kernel.ts")].some(inKernel));
  deepEqual([...loadedBy("runtime/support.ts")].filter(inKernel), []);
});

Deno.test("kernel.ts and support.ts export nothing that other folders do without", () => {
  const namesIn = (list: string) => list.replace(/\btype /g, "").match(/\w+/g) ?? [];
  for (const door of ["kernel", "support"]) {
    const taken = new RegExp(`\\{([^}]*)\\} from "[./]*runtime/${door}.ts"`, "g");
    const used = sourceFiles(...FRAMEWORK)
      .flatMap((file) => [...read(file).matchAll(taken)].flatMap(([, list]) => namesIn(list)));
    const given = [...read(`runtime/${door}.ts`).matchAll(/\{([^}]*)\} from/g)]
      .flatMap(([, list]) => namesIn(list));
    ok(given.length > 0);
    deepEqual(given.filter((name) => !used.includes(name)), []);
  }
});

Deno.test("exported modules import no package, nor anything from node:", () => {
  deepEqual(frameworkImports.filter(({ target }) => target === undefined).map(show), []);
});

Deno.test("an app that does not import sql/ loads none of it", () => {
  const users = importsOf("runtime", "schema", "storage/store", "server", "middleware");
  deepEqual(users.filter(({ target }) => target?.startsWith("storage/sql/")).map(show), []);
});

/** Sessions, the logger and the timeout take part in how a request ends, and `file` serves as static files do. */
const BEHIND_THE_SCENES = [
  "runtime/support.ts",
  "server/hooks.ts",
  "server/files/shared.ts",
  "storage/store/format.ts",
];

/** Inside these, a subfolder may import only the subfolders before it. */
const PARTS = {
  storage: ["sql", "store", "topics", "jobs"],
  server: [
    "html",
    "request",
    "reply",
    "lifecycle",
    "files",
    "input",
    "routing",
    "htmx",
    "realtime",
    "app",
    "openapi",
  ],
  tools: ["replay", "testing", "lint", "dev", "init"],
  "tools/replay": ["format", "redaction", "recording", "replaying", "inspector"],
};

/** A fiber, its frames and its scheduler are one machine, and name each other's types. */
const inKernel = (file: string) => file.startsWith("runtime/kernel/");

/** The files that are in an import circle, each with the first circle found through it. */
function circles(imports: readonly Pick<Import, "file" | "target">[]): string[] {
  const next = Map.groupBy(imports, ({ file }) => file);
  const pathBack = (from: string, to: string, seen: Set<string>): string[] | undefined => {
    for (const { target } of next.get(from) ?? []) {
      if (target === to) return [from, to];
      if (target === undefined || seen.has(target)) continue;
      const rest = pathBack(target, to, seen.add(target));
      if (rest !== undefined) return [from, ...rest];
    }
  };
  return [...next.keys()].filter((file) => !inKernel(file))
    .flatMap((file) => pathBack(file, file, new Set())?.join(" > ") ?? []);
}

Deno.test("outside the kernel, no files import each other in a circle, even for types", () => {
  const ring = [{ file: "a", target: "b" }, { file: "b", target: "a" }, { file: "c", target: "a" }];
  deepEqual(circles(ring), ["a > b > a", "b > a > b"]);
  deepEqual(circles([...frameworkImports, ...importsOf(...SHOWCASE)]).join("\n"), "");
});

Deno.test("the parts of a folder import each other one way", () => {
  for (const [folder, order] of Object.entries(PARTS)) {
    const rank = (path: string) => order.indexOf(path.slice(folder.length + 1).split("/")[0]);
    const inside = importsOf(...order.map((part) => `${folder}/${part}`))
      .filter(({ target }) => target?.startsWith(`${folder}/`))
      // An entry point gathers what users import under one name, from any part.
      .filter(({ file }) => !file.endsWith("/mod.ts"));
    ok(inside.length > 0);
    const wrong = inside.filter(({ file, target }) =>
      rank(target!) < 0 || rank(target!) > rank(file)
    );
    deepEqual(wrong.map(show), []);
    const folders = readdirSync(join(ROOT, folder)).filter((entry) => !entry.endsWith(".ts"));
    deepEqual(folders.toSorted(), order.toSorted());
  }
});

Deno.test("middleware uses what a user's own could import, and a few named files", () => {
  const outside = importsOf("middleware").filter(({ target }) => topOf(target!) !== "middleware");
  ok(outside.length > 0);
  const hidden = outside.filter(({ target }) => posix.basename(target!) !== "mod.ts");
  deepEqual(hidden.filter(({ target }) => !BEHIND_THE_SCENES.includes(target!)).map(show), []);
});

Deno.test("the showcase imports up its own list, and the framework only by export names", () => {
  const wrong = importsOf(...SHOWCASE).filter((entry) =>
    entry.target === undefined ? isDeepImport(entry) : !pointsUp(SHOWCASE, entry)
  );
  deepEqual(wrong.map(show), []);
});

Deno.test("an example imports its own files, and the framework only by export names", () => {
  const wrong = importsOf("examples").filter((entry) =>
    entry.target === undefined
      ? isDeepImport(entry)
      : !entry.target.startsWith(`${entry.file.split("/", 2).join("/")}/`)
  );
  deepEqual(wrong.map(show), []);
});

Deno.test("routes and partials have no lint-ignore comments", () => {
  const files = sourceFiles(
    "routes",
    "partials",
    "examples/tasks/routes",
    "examples/tasks/partials",
  );
  deepEqual(files.filter((file) => /(?:\/\/|\/\*)\s*deno-lint-ignore/.test(read(file))), []);
});

function isDeepImport({ specifier }: Import): boolean {
  return /^(?:\/|file:)/.test(specifier) ||
    specifier.startsWith(name) && !EXPORT_NAMES.includes(specifier);
}

Deno.test("no test imports an equality from node:assert/strict by the name that Deno makes loose", () => {
  const loose = /^import [^;]*[{,]\s*(?:equal|deepEqual|notEqual|notDeepEqual)\b[^;]*"node:assert/m;
  deepEqual(sourceFiles("tests", "examples").filter((file) => loose.test(read(file))), []);
});

Deno.test("the framework has statements, and no comma expressions", () => {
  const commas = (file: string, source: string) => {
    const create = (context: Deno.lint.RuleContext): Deno.lint.LintVisitor => ({
      SequenceExpression(node) {
        if (node.parent.type !== "ForStatement") context.report({ node, message: file });
      },
    });
    return Deno.lint.runPlugin({ name: "layout", rules: { commas: { create } } }, file, source)
      .map(({ message }) => message);
  };
  deepEqual(commas("a.ts", "const a = (f(), 1); for (;; i++, j++);"), ["a.ts"]);
  deepEqual(sourceFiles(...FRAMEWORK).flatMap((file) => commas(file, read(file))), []);
});
