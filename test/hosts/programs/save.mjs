// Saves config.json of the folder that the argument names in several ways, and prints how each went.
import { readdirSync, readFileSync } from "node:fs";
import { copyFile, memoryFS, overlay, writeFile, writeFileAtomic, writeJson, writeJsonSync } from "everyfs";
import { osFS } from "everyfs/os";

const [dir] = process.argv.slice(2);
const fs = osFS(dir);
const path = "config.json";
const WAYS = {
  longer: () => writeJson(fs, path, "a longer text"),
  shorter: () => writeJsonSync(osFS(), `${dir}/${path}`, 1),
  "through a link": () => writeJson(fs, "link", 2),
  overlapping: () => Promise.all(Array.from({ length: 30 }, (_, at) => writeJson(fs, path, "x".repeat(30 - at)))),
  "too large": () => writeJson(fs, path, "y".repeat(1 << 20)),
  atomic: () => writeFileAtomic(fs, path, "atomic"),
  async commit() {
    const draft = overlay(fs);
    await writeFile(draft, path, "committed");
    await draft.commit();
  },
  copy: () => copyFile(memoryFS({ f: "copied" }), "f", fs, path),
};

const outcomes = {};
for (const [way, save] of Object.entries(WAYS)) {
  const error = await Promise.resolve()
    .then(save)
    .then(
      () => "",
      ({ code, message }) => `${code} ${message}; `,
    );
  outcomes[way] = error + readFileSync(`${dir}/${path}`, "utf8").trim();
}
console.log(JSON.stringify({ ...outcomes, names: readdirSync(dir) }));
