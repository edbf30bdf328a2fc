const key = (name: string) => /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name);

const tagFirst = ([a]: [string, unknown], [b]: [string, unknown]) =>
  Number(b === "tag") - Number(a === "tag");

const enclose = (open: string, parts: readonly string[], close: string, width: number) => {
  const pad = open === "{" && parts.length > 0 ? " " : "";
  const line = `${open}${pad}${parts.join(", ")}${pad}${close}`;
  return line.length <= width && !line.includes("\n")
    ? line
    : `${open}\n${parts.map((part) => `  ${part.replaceAll("\n", "\n  ")},\n`).join("")}${close}`;
};

/** Writes a demo's data as source code would, breaking lines longer than about `width`. */
export const show = (value: unknown, width = Infinity): string =>
  Array.isArray(value)
    ? enclose("[", value.map((item) => show(item, width - 2)), "]", width)
    : typeof value === "object" && value !== null
    ? enclose(
      "{",
      Object.entries(value).toSorted(tagFirst).map(([name, item]) =>
        `${key(name)}: ${show(item, width - name.length - 5)}`
      ),
      "}",
      width,
    )
    : typeof value === "string"
    ? JSON.stringify(value)
    : String(value);
