// Makes many calls at once in the folder that the first argument names. It throws if any fails. With a second
// argument, it first takes all but that many of the process's descriptors.
import assert from "node:assert";
import { closeSync, openSync } from "node:fs";
import * as core from "everyfs";
import { glob } from "everyfs/glob";
import { osFS } from "everyfs/os";

const [dir, free] = process.argv.slice(2);
const fs = osFS(dir);
const dirs = Array.from({ length: 400 }, (_, at) => `top/${at % 20}/${at}`);
const all = (act) => Promise.all(dirs.map(act));

function takeAll() {
  const taken = [];
  assert.throws(() => {
    for (;;) taken.push(openSync("/dev/null"));
  }, /EMFILE/);
  return taken;
}

await core.mkdirAll(fs, "top");
if (free) for (const fd of takeAll().slice(0, free)) closeSync(fd);

await all((each) => core.mkdirAll(fs, each));
await all((each) => core.writeFile(fs, `${each}/f`, each));
await all((each) => fs.symlink("f", `${each}/l`));
await all((each) => Promise.all([fs.stat(`${each}/l`), fs.lstat(`${each}/f`), fs.chmod(`${each}/f`, 0o600)]));
await all((each) => Promise.all([fs.readDir(each), fs.realPath(each), fs.readlink(`${each}/l`)]));
await all((each) => fs.rename(`${each}/f`, `${each}/g`));
await all((each) => fs.remove(`${each}/l`));
assert.deepStrictEqual(await all((each) => core.readText(fs, `${each}/g`)), dirs);

if (!free) {
  await core.copyTree(fs, "top", fs, "copy");
  core.copyTreeSync(fs, "copy", osFS(dir), "second");
  await core.move(fs, "second", osFS(dir), "moved");
  const draft = core.overlay(fs);
  await all((each) => core.writeFile(draft, `${each}/g`, "new"));
  await draft.commit();
  assert.strictEqual((await glob(fs, "**/g")).length, 1200);
  assert.deepStrictEqual(await core.toTree(fs, "moved"), await core.toTree(fs, "copy"));
  for (const name of ["copy", "moved"]) await core.removeAll(fs, name);
}

// With none left, the failure is the caller's to hear.
takeAll();
await assert.rejects(
  all((each) => fs.stat(each)),
  { code: "EMFILE" },
);
