import assert from "node:assert/strict";
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { copyTree, memoryFS, sub, toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { tarFS, writeTar } from "everyfs/tar";
import { checkFS } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";

const TREE = { "a/b é.txt": "text ".repeat(100), "a/empty": {}, "日本/large": "word ".repeat(100_000) };
const folder = () => mkdtempSync(join(tmpdir(), "everyfs-"));

async function packed(write, fs, dir = ".", options = {}) {
  const chunks = [];
  await write(fs, dir, { write: async (bytes) => void chunks.push(bytes.slice()) }, options);
  return Buffer.concat(chunks);
}

/** `writeZip` refuses some of these names, so they are put into its bytes afterwards. */
async function zipNamed(tree) {
  const names = Object.keys(tree);
  const standIn = (at) => String.fromCharCode(88 + at).repeat(Buffer.byteLength(names[at]));
  const archive = await packed(
    writeZip,
    memoryFS(Object.fromEntries(names.map((name, at) => [standIn(at), tree[name]]))),
    ".",
    { mtimeMs: 1e12 },
  );
  for (const [at, name] of names.entries()) {
    // Each name is followed by the field for its time.
    for (let found = 0; found < 2; found++) archive.write(name, archive.indexOf(`${standIn(at)}UT`));
  }
  return zipFS(archive);
}

const tarNamed = async (tree) => tarFS(await packed(writeTar, memoryFS(tree)));

for (const [kind, open, write, named] of [
  ["zip", zipFS, writeZip, zipNamed],
  ["tar", tarFS, writeTar, tarNamed],
]) {
  test(`a ${kind} passes checkFS, as bytes and as a file`, async () => {
    const path = join(folder(), "archive");
    writeFileSync(path, await packed(write, memoryFS(TREE)));
    const file = await osFS().open(path);
    for (const source of [readFileSync(path), file]) await checkFS(await open(source), { expected: Object.keys(TREE) });
    await file.close();
  });

  test(`a folder goes through a ${kind} and back, with modes that work on Linux`, async () => {
    const [from, to] = [folder(), folder()];
    await copyTree(memoryFS(TREE), ".", osFS(from), ".");
    chmodSync(join(from, "日本", "large"), 0o444);
    for (const [fs, dir] of [
      [osFS(from), "."],
      [osFS(), from],
      [osFS(), `${from}\\`],
    ]) {
      const archive = await open(await packed(write, fs, dir));
      assert.deepEqual(await toTree(archive), TREE);
      const modes = ["a", "a/empty", "a/b é.txt", "日本/large"].map((path) => archive.sync.stat(path).mode);
      assert.deepEqual(modes, [0o755, 0o755, 0o644, 0o444]);
      await copyTree(archive, ".", osFS(to), ".");
      assert.deepEqual(await toTree(osFS(to)), TREE);
    }
  });

  test(`no name in a ${kind} lands outside the target, or is lost without an error`, async () => {
    const alone = ["..\\evil", "d\\..\\..\\evil", "\\evil", "C:\\evil", "C:evil", "NUL", "con.txt", "a?b", ".. /evil"];
    const pairs = [
      ["f", "f:stream"],
      ["f", "f::$DATA"],
      ["f", "f."],
      ["f", "f "],
      ["f", "F"],
      ["d/f", "D/F"],
      ["d/f", "d\\f"],
    ];
    for (const names of [...alone.map((name) => [name]), ...pairs]) {
      for (const reach of [(out) => [osFS(out), "."], (out) => [osFS(), out], (out) => [sub(osFS(), out), "."]]) {
        const top = folder();
        const out = join(top, "out");
        mkdirSync(out);
        const tree = Object.fromEntries(names.map((name, at) => [name, `file ${at}`]));
        const extract = async () => copyTree(await named(tree), ".", ...reach(out));
        const failure = await extract().catch((error) => error);
        assert.deepEqual(readdirSync(top), ["out"], `${names}`);
        if (failure) assert.match(`${failure.code}`, /^(EACCES|EEXIST|EINVAL)$/, `${names}: ${failure.stack}`);
        else assert.deepEqual(Object.values(await toTree(osFS(out))).sort(), Object.values(tree), `${names}`);
      }
    }
  });
}

test("a gzipped tar does not say which system made it", async () => {
  assert.notEqual(gzipSync("")[9], 3);
  assert.equal((await packed(writeTar, memoryFS(TREE), ".", { gzip: true }))[9], 3);
});
