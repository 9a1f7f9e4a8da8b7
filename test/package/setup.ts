// Packs what has been built and installs it, once for all the tests here. Only the install from git builds afresh.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { install, npm } from "./npm.js";

export default async function setup({ provide }) {
  const top = mkdtempSync(`${tmpdir()}/everyfs-packed-`);
  const { scripts: _, ...manifest } = JSON.parse(readFileSync("package.json", "utf8"));
  for (const name of [...manifest.files, "README.md", "LICENSE"]) cpSync(name, `${top}/${name}`, { recursive: true });
  writeFileSync(`${top}/package.json`, JSON.stringify(manifest));
  const [{ filename, unpackedSize, entryCount }] = JSON.parse(await npm(["pack", "--json"], { cwd: top }));
  provide("packed", { tarball: `${top}/${filename}`, unpackedSize, entryCount });
  provide("installed", await install(`${top}/project`, `${top}/${filename}`));
  return () => rmSync(top, { recursive: true, force: true });
}
