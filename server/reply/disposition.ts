/** A file's name in `Content-Disposition`: https://www.rfc-editor.org/rfc/rfc6266#section-4 */

/** Slashes, control characters, and the marks that turn `exe.pdf` around. */
const defused = (name: string) => name.replace(/[/\\\p{Cc}\p{Bidi_Control}]/gu, "_");
/** Disks keep 255 bytes of a name. The end is kept, since the extension is there. */
const LONGEST = 255;

/** The name as it is, in `filename*`, and in plain ASCII for clients that know only `filename`. */
export function disposition(type: string, written: string): string {
  const whole = [...defused(written.toWellFormed())];
  const name = whole.toSpliced(LONGEST - 16, Math.max(0, whole.length - LONGEST)).join("");
  if (name === "") return type;
  const plain = name.normalize("NFD").replace(/\p{M}/gu, "").replace(/[^ -~]|["%]/gu, "_");
  const header = `${type}; filename="${plain}"`;
  if (plain === name) return header;
  const encoded = encodeURIComponent(name)
    .replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  return `${header}; filename*=UTF-8''${encoded}`;
}
