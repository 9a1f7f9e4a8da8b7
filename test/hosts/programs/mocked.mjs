// Uses a mock, and loads packages for the first time under it. It throws if anything is amiss.
import assert from "node:assert";
import fs from "node:fs";
import { createRequire } from "node:module";
import { mockFs } from "everyfs/mock";

const disk = mockFs({ "d/f": "fake", l: { ".": { symlink: "d" } } });
fs.writeFileSync("written", "");
const real = `${process.cwd()}/d/f`;
assert.deepStrictEqual(
  [await fs.promises.readFile("l/f", "utf8"), fs.realpathSync("l/f"), fs.realpathSync.native("l/f")],
  ["fake", real, real],
);
assert.strictEqual(fs.existsSync("package.json"), false);
const require = createRequire(import.meta.url);
assert.strictEqual(require("assets/index.cjs"), "loaded");
assert.strictEqual(typeof (await import("everyfs/glob")).glob, "function");
disk.restore();
assert.deepStrictEqual([fs.existsSync("written"), fs.existsSync("package.json")], [false, true]);
