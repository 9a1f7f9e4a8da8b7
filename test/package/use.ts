import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { ROOT, succeeds } from "../support/index.js";
import { npm } from "./npm.js";

export const MANIFEST = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
export const ENTRIES = Object.keys(MANIFEST.exports)
  .filter((name) => name !== "./package.json")
  .map((name) => `everyfs${name.slice(1)}`);

export const node = (cwd, script, ...flags) => succeeds(process.execPath, [...flags, "-e", script], { cwd });

/** Loads every entry of the package that is installed in `cwd`, in each way, and uses some. */
export async function worksIn(cwd) {
  const use = (load) => `(async () => {
    const entries = {};
    for (const name of ${JSON.stringify(ENTRIES)}) entries[name.split("/").pop()] = await ${load}(name);
    const { everyfs: core, os, node, glob, testing, zip } = entries;
    const fs = core.memoryFS({ "d/f": "text" });
    const file = await core.create(fs, "d.zip");
    await zip.writeZip(fs, "d", file);
    await testing.checkFS(fs);
    const error = await core.readText(os.osFS("."), "missing").catch((error) => error);
    console.log(await glob.glob(await zip.zipFS(file), "*"), node.toNodeFs(fs).readFileSync("/d/f", "utf8"), error instanceof core.PathError);
  })()`;
  // The last is how Jest, and Node before 20.19, load it.
  for (const [load, ...flags] of [["import"], ["require"], ["require", "--no-experimental-require-module"]]) {
    expect(await node(cwd, use(load), ...flags)).toBe("[ 'f' ] text true\n");
  }
  expect(await npm(["exec", "--no", "--", "everyfs", "--help"], { cwd })).toContain("Usage");
}
