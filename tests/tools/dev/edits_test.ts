import { Edits } from "../../../tools/dev/edits.ts";
import { tempFolder } from "../../support/project.ts";
import { eventually } from "../../support/wire.ts";

const REPLACEMENTS: Record<string, (folder: string) => void> = {
  "removed and made again": (folder) => {
    Deno.removeSync(folder, { recursive: true });
    Deno.mkdirSync(`${folder}/css`, { recursive: true });
  },
  "swapped for another": (folder) => {
    Deno.mkdirSync(`${folder}_new/css`, { recursive: true });
    Deno.renameSync(folder, `${folder}_${crypto.randomUUID()}`);
    Deno.renameSync(`${folder}_new`, folder);
  },
};

for (const [how, replace] of Object.entries(REPLACEMENTS)) {
  Deno.test(`saves go on reloading in a folder that was ${how}`, async () => {
    using project = tempFolder();
    const folder = `${project.path}/public`;
    Deno.mkdirSync(`${folder}/css`, { recursive: true });
    let reloads = 0;
    using _edits = new Edits(project.path, () => reloads++);
    const save = async (file: string) => {
      const before = reloads;
      Deno.writeTextFileSync(`${folder}/${file}`, "a {}");
      await eventually(() => reloads > before, 10_000);
    };
    for (let round = 0; round < 2; round++) {
      replace(folder);
      for (const file of ["a.css", "b.css", "css/a.css", "css/b.css"]) await save(file);
    }
  });
}
