import { subset } from "../tools/lint/mod.ts";

const folders = ["routes", "partials"];

export default subset({
  folders: folders.map((folder) => new URL(`../${folder}/`, import.meta.url)),
});
