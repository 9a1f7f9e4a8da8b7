// Reads a folder of the package "assets", which Yarn keeps in a zip. It throws if anything is amiss.
import assert from "node:assert";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import * as core from "everyfs";
import { glob, globSync } from "everyfs/glob";
import { osFS } from "everyfs/os";
import { fetchHandler } from "everyfs/serve";

const same = assert.deepStrictEqual;
const dir = `${dirname(createRequire(import.meta.url).resolve("assets/package.json"))}/public`;
assert.match(dir, /\.zip\//);
const [tree, scratch] = [JSON.parse(await core.readText(osFS(), process.argv[2])), osFS(process.argv[3])];
const paths = Object.keys(tree).sort();

for (const make of [() => osFS(dir), () => core.sub(osFS(), dir), () => core.readOnly(osFS(dir))]) {
  // Each on a new FS, since the first call finds out what the root is.
  same(await core.readText(make(), "css/a.css"), tree["css/a.css"]);
  same([await glob(make(), "**"), globSync(make(), "**")], [paths, paths]);
  same([await core.toTree(make()), core.toTreeSync(make())], [tree, tree]);
  same(await core.toTree(core.overlay(make())), tree);

  const fs = make();
  const opened = await fs.open("css");
  same((await opened.readDir()).map(({ name }) => name).sort(), ["a.css", "deep"]);
  await opened.close();
  same([await core.realPath(fs, "css/../css/a.css"), await core.exists(fs, "css/missing")], ["/css/a.css", false]);
  for (const path of ["../package.json", "css/../../package.json"])
    await assert.rejects(core.readText(fs, path), { code: "EACCES" });

  for (const copy of [core.copyTree, core.copyTreeSync]) {
    await copy(fs, ".", scratch, "copy");
    same(await core.toTree(scratch, "copy"), tree);
    await core.removeAll(scratch, "copy");
  }
  const handle = fetchHandler(fs);
  for (const path of [...paths, ...paths])
    same(await (await handle(new Request(`http://localhost/${path}`))).text(), tree[path]);
  same((await handle(new Request("http://localhost/css/missing"))).status, 404);
}
await assert.rejects(core.writeFile(osFS(dir), "css/new", ""), { code: "EROFS" });
