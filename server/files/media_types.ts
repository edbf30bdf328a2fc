/** https://www.iana.org/assignments/media-types/ */
import { withCharset } from "../request/body/media_type.ts";

export const UNKNOWN_TYPE = "application/octet-stream";

const EXTENSIONS = {
  "application/atom+xml": "atom",
  "application/epub+zip": "epub",
  "application/gzip": "gz tgz",
  "application/json": "json map",
  "application/ld+json": "jsonld",
  "application/manifest+json": "webmanifest",
  "application/pdf": "pdf",
  "application/rss+xml": "rss",
  "application/wasm": "wasm",
  "application/x-tar": "tar",
  "application/xhtml+xml": "xhtml",
  "application/xml": "xml",
  "application/yaml": "yaml yml",
  "application/zip": "zip",
  "audio/aac": "aac",
  "audio/flac": "flac",
  "audio/mp4": "m4a",
  "audio/mpeg": "mp3",
  "audio/ogg": "oga ogg opus",
  "audio/wav": "wav",
  "font/otf": "otf",
  "font/ttf": "ttf",
  "font/woff": "woff",
  "font/woff2": "woff2",
  "image/apng": "apng",
  "image/avif": "avif",
  "image/bmp": "bmp",
  "image/gif": "gif",
  "image/jpeg": "jpeg jpg",
  "image/jxl": "jxl",
  "image/png": "png",
  "image/svg+xml": "svg",
  "image/tiff": "tif tiff",
  "image/vnd.microsoft.icon": "ico",
  "image/webp": "webp",
  "model/gltf+json": "gltf",
  "model/gltf-binary": "glb",
  "text/calendar": "ics",
  "text/css": "css",
  "text/csv": "csv",
  "text/html": "htm html",
  "text/javascript": "cjs js mjs",
  "text/markdown": "md",
  "text/plain": "txt",
  "text/vtt": "vtt",
  "video/mp4": "m4v mp4",
  "video/ogg": "ogv",
  "video/quicktime": "mov",
  "video/webm": "webm",
};

/** Makes the look-up from a file's name to its type. `extra` is by extension, and wins. */
export function mediaTypes(extra: Readonly<Record<string, string>>): (name: string) => string {
  const types = new Map<string, string>();
  for (const [type, extensions] of Object.entries(EXTENSIONS)) {
    for (const extension of extensions.split(" ")) types.set(extension, withCharset(type));
  }
  for (const [extension, type] of Object.entries(extra)) {
    types.set(extension.replace(/^\./, "").toLowerCase(), type);
  }
  return (name) => types.get(name.slice(name.lastIndexOf(".") + 1).toLowerCase()) ?? UNKNOWN_TYPE;
}

export const mediaTypeOf: (name: string) => string = mediaTypes({});
